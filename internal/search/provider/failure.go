package provider

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// reason is why a call failed. Its values are metric labels.
type reason string

const (
	reasonAuth      reason = "auth"
	reasonCredit    reason = "credit"
	reasonRateLimit reason = "rate_limit"
	reasonQuery     reason = "query" // the provider is fine, and refused this call
	reasonServer    reason = "server"
	reasonNetwork   reason = "network"
	reasonTimeout   reason = "timeout"
	reasonReply     reason = "bad_reply"
)

var reasons = []reason{reasonAuth, reasonCredit, reasonRateLimit, reasonQuery, reasonServer, reasonNetwork, reasonTimeout, reasonReply}

// needsOperator reports whether trying again is useless until someone mends the account.
func (r reason) needsOperator() bool { return r == reasonAuth || r == reasonCredit }

// failure is a failed call. It keeps no underlying error, since that could hold a key.
type failure struct {
	provider   string
	reason     reason
	status     int
	detail     string
	retryAfter time.Duration
}

func (f *failure) Error() string {
	if f.status == 0 {
		return fmt.Sprintf("%s: %s: %s", f.provider, f.reason, f.detail)
	}
	return fmt.Sprintf("%s: %s: status %d: %s", f.provider, f.reason, f.status, f.detail)
}

const maxDetailBytes = 300

func (u *upstream) fail(why reason, detail string) *failure {
	return &failure{provider: u.name, reason: why, detail: cut(u.redact(detail), maxDetailBytes)}
}

// redact hides the secrets, and each word with a good part of one: servers echo keys cut short or escaped.
func (u *upstream) redact(text string) string {
	const telling = 8
	for _, secret := range u.secrets {
		text = strings.ReplaceAll(text, secret, "[key]")
	}
	words := strings.Fields(cut(text, 4*maxDetailBytes))
	for _, secret := range u.secrets {
		for i := range words {
			for at := 0; at+telling <= len(secret); at++ {
				if strings.Contains(words[i], secret[at:at+telling]) {
					words[i] = "[key]"
				}
			}
		}
	}
	return strings.Join(words, " ")
}

// refusal reads an error reply, in any of the providers' forms.
func (u *upstream) refusal(status int, header http.Header, body string) *failure {
	var message, code string
	if gjson.Valid(body) {
		message = firstText(body, "error.message", "error.detail", "message", "msg", "detail", "errors.0.message", "error", "title")
		code = firstText(body, "error.code") + " " + firstText(body, "error.type", "type") + " " + firstText(body, "title")
	}
	f := u.fail(classify(status, strings.ToLower(code), strings.ToLower(message)), cmp.Or(message, http.StatusText(status)))
	f.status = status
	switch {
	case f.reason == reasonRateLimit:
		f.retryAfter = retryAfter(header, time.Now())
	case f.reason == reasonAuth:
		f.detail = "the key was refused: check " + cmp.Or(u.keyVariable, u.baseVariable)
	case status/100 == 3:
		f.detail = "redirects are not followed: set " + u.baseVariable + " to the final address"
	}
	return f
}

func firstText(body string, paths ...string) string {
	for _, path := range paths {
		if value := gjson.Get(body, path); value.Type == gjson.String && value.Str != "" {
			return value.Str
		}
	}
	return ""
}

// classify trusts codes and the start of a message only: the rest may repeat a user's query.
func classify(status int, code, message string) reason {
	switch {
	case containsAny(code, "insufficient_quota", "not-enough-usage", "usage-capped", "usagecapexceeded", "quota_limited"),
		strings.HasPrefix(message, "not enough credits"):
		return reasonCredit
	case status == http.StatusTooManyRequests, containsAny(code, "concurrent-runs-limit", "memory-limit-exceeded", "rate_limit"):
		return reasonRateLimit
	case status == http.StatusPaymentRequired:
		return reasonCredit
	case status == http.StatusUnauthorized, containsAny(code, "subscription_token_invalid"):
		return reasonAuth
	// Any other 403 may come from a firewall or a moderator that dislikes one query.
	case status == http.StatusForbidden && containsAny(cut(message, 40), "unauthorized", "api key", "api-key", "token"):
		return reasonAuth
	case status == http.StatusRequestTimeout, status == http.StatusGone, containsAny(code, "run-timeout"):
		return reasonTimeout
	case containsAny(code, "run-failed"):
		return reasonServer
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge,
		status == http.StatusRequestURITooLong, status == http.StatusUnprocessableEntity:
		return reasonQuery
	default:
		return reasonServer
	}
}

func containsAny(text string, parts ...string) bool {
	for _, part := range parts {
		if strings.Contains(text, part) {
			return true
		}
	}
	return false
}

// Bounds on how long a provider is left alone after it reports a rate limit.
const (
	minHold = 300 * time.Millisecond
	maxHold = time.Minute
)

func retryAfter(header http.Header, now time.Time) time.Duration {
	var seconds float64
	if n, ok := firstNumber(header.Get("Retry-After")); ok {
		seconds = n
	} else if date, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		seconds = date.Sub(now).Seconds()
	} else if n, ok := firstNumber(header.Get("X-RateLimit-Reset")); ok { // Brave: from now
		seconds = n
	} else if n, ok := firstNumber(header.Get("X-Rate-Limit-Reset")); ok { // X: a Unix time
		seconds = n - float64(now.Unix())
	}
	return time.Duration(min(max(seconds, minHold.Seconds()), maxHold.Seconds()) * float64(time.Second))
}

// firstNumber reads the first of a header's comma-separated values.
func firstNumber(value string) (float64, bool) {
	first, _, _ := strings.Cut(value, ",")
	n, err := strconv.ParseFloat(strings.TrimSpace(first), 64)
	return n, err == nil && !math.IsNaN(n)
}
