package provider

import (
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
)

// health is what is known of whether, and when, a provider should be called.
type health struct {
	mu        sync.Mutex
	strikes   []string      // keys of the calls that failed since the last success
	pause     time.Duration // 0 while the provider is in use
	nextTrial time.Time     // when a paused provider gets one call to show that it is back
	refusing  bool          // the pause is for a bad key or no credit
	lastTried time.Time
	heldUntil time.Time     // after a rate-limit reply
	limiter   *rate.Limiter // nil when no limit is known
	typical   time.Duration // running mean of the time to a good reply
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
	wait   time.Duration // until its rate limit allows a call
}

func (h *health) standing(now time.Time) standing {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := standing{paused: h.pause > 0 && now.Before(h.nextTrial), wait: max(h.heldUntil.Sub(now), 0)}
	s.barred = s.paused && h.refusing && now.Sub(h.lastTried) < lastResortGap
	if h.limiter != nil {
		missing := 1 - h.limiter.TokensAt(now)
		s.wait = max(s.wait, time.Duration(missing/float64(h.limiter.Limit())*float64(time.Second)))
	}
	return s
}

// book takes the provider's next turn, and returns the wait for it and its reservation, which may be nil.
func (h *health) book(now time.Time) (time.Duration, *rate.Reservation) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lastTried = now
	if h.pause > 0 && !now.Before(h.nextTrial) {
		h.pause = min(2*h.pause, maxPause)
		h.nextTrial = now.Add(h.pause)
	}
	wait := max(h.heldUntil.Sub(now), 0)
	if h.limiter == nil {
		return wait, nil
	}
	turn := h.limiter.ReserveN(now, 1)
	return wait + turn.DelayFrom(now), turn
}

// succeeded notes a good reply, and reports whether that ended a pause.
func (h *health) succeeded(took time.Duration) (resumed bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	resumed = h.pause > 0
	h.strikes, h.pause, h.refusing = nil, 0, false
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
	switch f.reason {
	case reasonQuery:
		return false
	case reasonRateLimit:
		if until := now.Add(f.retryAfter); until.After(h.heldUntil) {
			h.heldUntil = until
		}
		return false
	}
	h.refusing = f.reason.needsOperator()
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

func (h *health) isPaused() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.pause > 0
}
