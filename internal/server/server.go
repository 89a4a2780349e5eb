// Package server is the front door that the axon and the worker share: a bounded fasthttp server that hands verified
// calls to its owner, drains on SIGTERM, and passes its socket to a successor on SIGUSR2.
package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"
	"github.com/valyala/fasthttp"

	"myelin/internal/auth"
	"myelin/internal/synapse"
)

// ReadyPath is the unsigned route that load balancers poll.
const ReadyPath = "/ready"

// MaxBodyBytes bounds a validator's request. A real one is under 2 KB, plus its chat history.
const MaxBodyBytes = 2 << 20

const (
	maxHeaderBytes = 16 << 10
	readTimeout    = 10 * time.Second
	writeTimeout   = synapse.MaxBudget + 10*time.Second
	// Longer than any client's, so that a client never sends on a connection that we are closing.
	idleTimeout = 75 * time.Second
)

var refused = promauto.NewCounterVec(prometheus.CounterOpts{
	Name: "myelin_refused_total", Help: "Requests and connections refused at the door.",
}, []string{"reason"})

// Service is what stands behind the door.
type Service struct {
	Name   string
	Scheme auth.Scheme              // btauth/1 is accepted as well
	Routes map[string]synapse.Route // by path
	Handle func(*Call)
	// Decorate, if set, adds headers to every reply on one of the routes, refusals too.
	Decorate func(c *Call, status int, message string)
	// BodySlack is added to MaxBodyBytes, so that what the axon accepts still fits once it has marked it.
	BodySlack int
	// SaveMemory frees a call's 16 KiB read buffer while it is answered, at the cost of one more read for each.
	SaveMemory bool
}

// Server serves one Service.
type Server struct {
	service Service
	guard   *auth.Guard
	ready   func() error
	log     zerolog.Logger
	noisy   zerolog.Logger // for what strangers can cause at will
	http    *fasthttp.Server

	calls    atomic.Int64
	stopping atomic.Bool
	replaced atomic.Bool  // draining too, but the address stays ready
	polledAt atomic.Int64 // Unix time of the last readiness check
}

// New returns a server. ready says why it cannot take calls yet, or nil.
func New(service Service, guard *auth.Guard, ready func() error, log zerolog.Logger) *Server {
	s := &Server{service: service, guard: guard, ready: ready, log: log, noisy: Sampled(log, 1)}
	s.http = &fasthttp.Server{
		Handler:                      s.handle,
		ErrorHandler:                 handleUnreadable,
		Logger:                       debugLogger{s.noisy},
		ReadBufferSize:               maxHeaderBytes,
		ReduceMemoryUsage:            service.SaveMemory,
		MaxRequestBodySize:           MaxBodyBytes + service.BodySlack,
		ReadTimeout:                  readTimeout,
		WriteTimeout:                 writeTimeout,
		IdleTimeout:                  idleTimeout,
		NoDefaultServerHeader:        true,
		DisablePreParseMultipartForm: true,
		SecureErrorLogMessage:        true,
	}
	return s
}

// Sampled lets through perSecond lines of each level a second on average, so that a flood of calls is not a flood of
// log lines.
func Sampled(log zerolog.Logger, perSecond uint32) zerolog.Logger {
	burst := func() zerolog.Sampler { return &zerolog.BurstSampler{Burst: 10 * perSecond, Period: 10 * time.Second} }
	return log.Sample(zerolog.LevelSampler{DebugSampler: burst(), InfoSampler: burst(), WarnSampler: burst(), ErrorSampler: burst()})
}

type debugLogger struct{ log zerolog.Logger }

func (l debugLogger) Printf(format string, args ...any) { l.log.Debug().Msgf(format, args...) }

func (s *Server) handle(ctx *fasthttp.RequestCtx) {
	path := ctx.Path()
	route, found := s.service.Routes[string(bytes.TrimSuffix(path, []byte("/")))]
	switch {
	case found:
		s.handleCall(ctx, route)
	case string(path) == ReadyPath:
		s.handleReady(ctx)
	case string(path) == "/" && (ctx.IsGet() || ctx.IsHead()):
		writeMessage(ctx, fasthttp.StatusOK, "Myelin "+s.service.Name+" is running")
	default:
		refused.WithLabelValues("path").Inc()
		(&Call{HTTP: ctx, Arrived: ctx.Time(), server: s}).Refuse(fasthttp.StatusNotFound, "no such route")
	}
	if s.stopping.Load() || s.replaced.Load() {
		ctx.SetConnectionClose()
	}
}

func (s *Server) handleReady(ctx *fasthttp.RequestCtx) {
	s.polledAt.Store(ctx.Time().Unix())
	switch err := s.ready(); {
	case s.stopping.Load():
		writeMessage(ctx, fasthttp.StatusServiceUnavailable, "draining")
	case err != nil:
		writeMessage(ctx, fasthttp.StatusServiceUnavailable, err.Error())
	default:
		writeMessage(ctx, fasthttp.StatusOK, "ready")
	}
}

func (s *Server) handleCall(ctx *fasthttp.RequestCtx, route synapse.Route) {
	c := &Call{HTTP: ctx, Route: route, Arrived: ctx.Time(), server: s}
	if refusal := s.admit(c); refusal != nil {
		refused.WithLabelValues(refusal.Reason).Inc()
		s.noisy.Warn().Str("route", route.Name).Stringer("from", ctx.RemoteIP()).Str("validator", c.Caller.Address).
			Int("status", refusal.Status).Str("cause", refusal.Message).Msg("call refused")
		c.Refuse(refusal.Status, refusal.Message)
		return
	}
	s.calls.Add(1)
	defer func() {
		if s.logPanic(recover()) {
			c.Refuse(fasthttp.StatusInternalServerError, "internal error")
		}
		if !c.streaming {
			c.end()
		}
	}()
	s.service.Handle(c)
}

// admit fills in the call's sender and content.
func (s *Server) admit(c *Call) (refusal *auth.Refusal) {
	if !c.HTTP.IsPost() {
		c.HTTP.Response.Header.Set("Allow", fasthttp.MethodPost)
		return &auth.Refusal{Status: fasthttp.StatusMethodNotAllowed, Reason: "path", Message: "this route takes POST"}
	}
	body := c.HTTP.PostBody()
	request := auth.Request{Headers: &c.HTTP.Request.Header, Target: c.HTTP.Request.Header.RequestURI(), Body: body}
	if c.Caller, refusal = s.guard.Check(s.service.Scheme, request, c.Arrived); refusal != nil {
		return refusal
	}
	var err error
	if c.Body, err = synapse.ParseObject(body); err == nil && c.Route != synapse.RouteIsAlive {
		c.Request, err = synapse.Parse(c.Route, body)
	}
	if err != nil {
		s.guard.Finish(c.Caller)
		return &auth.Refusal{Status: fasthttp.StatusBadRequest, Reason: "malformed", Message: err.Error()}
	}
	return nil
}

func (s *Server) logPanic(recovered any) (panicked bool) {
	if recovered != nil {
		s.log.Error().Str("panic", fmt.Sprint(recovered)).Bytes("stack", debug.Stack()).Msg("a call crashed")
	}
	return recovered != nil
}

func handleUnreadable(ctx *fasthttp.RequestCtx, err error) {
	refused.WithLabelValues("malformed").Inc()
	_, bigHeaders := errors.AsType[*fasthttp.ErrSmallBuffer](err)
	netErr, isNetErr := errors.AsType[net.Error](err)
	switch {
	case bigHeaders:
		writeMessage(ctx, fasthttp.StatusRequestHeaderFieldsTooLarge, fmt.Sprintf("the headers are over %d bytes", maxHeaderBytes))
	case errors.Is(err, fasthttp.ErrBodyTooLarge):
		writeMessage(ctx, fasthttp.StatusRequestEntityTooLarge, fmt.Sprintf("the body is over %d bytes", MaxBodyBytes))
	case isNetErr && netErr.Timeout():
		writeMessage(ctx, fasthttp.StatusRequestTimeout, fmt.Sprintf("the request took over %s to arrive", readTimeout))
	default:
		writeMessage(ctx, fasthttp.StatusBadRequest, "the request is not valid HTTP")
	}
}

func writeMessage(ctx *fasthttp.RequestCtx, status int, message string) {
	body, _ := json.Marshal(map[string]string{"message": message}) // a string always encodes
	ctx.SetStatusCode(status)
	ctx.SetContentType("application/json")
	ctx.SetBody(body)
}
