package provider

import (
	"math/bits"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	strikesToPause = 3 // different calls that failed with no success between them
	firstPause     = 2 * time.Second
	accountPause   = 15 * time.Second // the first pause for a bad key or no credit
	maxPause       = time.Minute
	lastResortGap  = time.Second // between calls to an account that refuses them, when nothing else is left
	maxRate        = 100_000
	rateSlack      = 5 * time.Millisecond   // a turn may come this early, or coarse timers would cap a high rate
	rampStep       = 100 * time.Millisecond // after a hold, the calls let through double this often
	maxFruitless   = 6 * time.Second        // of holds with no success, after which the account is taken to be refused
)

// health is what is known of whether, and when, a provider should be called.
type health struct {
	mu        sync.Mutex
	strikes   []string      // keys of the calls that failed since the last success
	pause     time.Duration // 0 while the provider is in use
	nextTrial time.Time     // when a paused provider gets one call to show that it is back
	typical   time.Duration // running mean of the time to a good reply
	running   int           // calls under way

	refusing    bool // the account is refused, as for a bad key or no credit
	retried     bool // and has been called since
	lastTried   time.Time
	barredUntil time.Time // after a second refusal, nobody waits for the next call

	limiter   *rate.Limiter // nil when no limit is known
	heldUntil time.Time     // after a rate-limit reply, until when only room calls may run
	room      int           // the calls that it was serving then, since its limit may be on those
	fruitless time.Duration // of holds since the last success
}

// limitRate spaces calls evenly: a burst would break a limit that is measured over a sliding second.
func (h *health) limitRate(perSecond float64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.limiter == nil {
		h.limiter = rate.NewLimiter(rate.Limit(perSecond), 1)
	} else if h.limiter.Limit() != rate.Limit(perSecond) {
		h.limiter.SetLimit(rate.Limit(perSecond))
	}
}

// standing is a provider's health at one moment.
type standing struct {
	paused bool          // and no trial is due
	barred bool          // not even as a last resort
	wait   time.Duration // until it may be called, or less if a call ends first
}

func (h *health) standing(now time.Time) standing {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := standing{paused: h.pause > 0 && now.Before(h.nextTrial), barred: now.Before(h.barredUntil)}
	if excess := h.running - h.room; excess >= 0 && !h.heldUntil.IsZero() {
		s.wait = max(s.wait, h.heldUntil.Sub(now)+rampStep*time.Duration(bits.Len(uint(excess))))
	}
	if h.refusing {
		s.wait = max(s.wait, h.lastTried.Add(lastResortGap).Sub(now))
	}
	if h.limiter != nil {
		missing := 1 - h.limiter.TokensAt(now)
		if wait := time.Duration(missing / float64(h.limiter.Limit()) * float64(time.Second)); wait > rateSlack {
			s.wait = max(s.wait, wait)
		}
	}
	return s
}

// book takes a turn, which must be released.
func (h *health) book(now time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running++
	h.lastTried, h.retried = now, h.refusing
	if h.pause > 0 && !now.Before(h.nextTrial) {
		h.pause = min(2*h.pause, maxPause)
		h.nextTrial = now.Add(h.pause)
	}
	if h.limiter != nil {
		h.limiter.ReserveN(now, 1)
	}
}

func (h *health) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running--
}

// succeeded notes a good reply, and reports whether that ended a pause.
func (h *health) succeeded(took time.Duration) (resumed bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	resumed = h.pause > 0
	h.strikes, h.pause, h.fruitless = nil, 0, 0
	h.refusing, h.retried, h.barredUntil = false, false, time.Time{}
	if h.typical == 0 {
		h.typical = took
	}
	h.typical += (took - h.typical) / 8
	return resumed
}

// failed notes a failure of the call with this key, and reports whether that began a pause.
func (h *health) failed(now time.Time, key string, f *failure) (paused bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	refused := f.reason.needsOperator()
	switch f.reason {
	case reasonQuery:
		return false
	case reasonRateLimit:
		waited := h.fruitless - max(h.heldUntil.Sub(now), 0)
		refused = waited >= maxFruitless && h.running == 0
		h.hold(now, f.retryAfter)
		if !refused {
			return false
		}
	}
	if h.refusing = refused; refused && (h.retried || f.reason == reasonRateLimit) {
		h.barredUntil = now.Add(lastResortGap)
	}
	if h.pause > 0 {
		return false
	}
	if !slices.Contains(h.strikes, key) {
		h.strikes = append(h.strikes, key)
	}
	switch {
	case h.refusing:
		h.pause = accountPause
	case len(h.strikes) >= strikesToPause:
		h.pause = firstPause
	default:
		return false
	}
	h.nextTrial = now.Add(h.pause)
	return true
}

// hold notes a rate-limit reply. Unless that names a time, calls may still take the place of those that end.
func (h *health) hold(now time.Time, length time.Duration) {
	until := now.Add(length)
	if until.Before(h.heldUntil) {
		return
	}
	h.fruitless += min(length, until.Sub(h.heldUntil))
	h.heldUntil, h.room = until, h.running
	if length > minHold {
		h.room = 0
	}
}

// slowAfter returns the time after which a call is unusually slow for this provider.
func (u *upstream) slowAfter(least time.Duration) time.Duration {
	u.mu.Lock()
	defer u.mu.Unlock()
	return max(least*time.Duration(max(u.slowness, 1)), u.typical*3/2)
}

func (u *upstream) noteSuccess(took time.Duration) {
	u.seconds.Observe(took.Seconds())
	if u.succeeded(took) {
		pausedGauge.WithLabelValues(u.name).Set(0)
		u.log.Info().Msg("provider is back")
	}
}

func (u *upstream) noteFailure(key string, f *failure) {
	errorsTotal.WithLabelValues(u.name, string(f.reason)).Inc()
	if u.failed(time.Now(), key, f) {
		pausedGauge.WithLabelValues(u.name).Set(1)
		u.log.Error().Err(f).Msg("provider paused")
		return
	}
	u.failureLog.Warn().Err(f).Msg("provider call failed")
}

// isSuspect reports whether the provider has failed since its last success.
func (h *health) isSuspect() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.strikes) > 0
}

func (h *health) isPaused() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.pause > 0
}
