package chain

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Scrubber keeps the parts of a node's URL that may be a key out of messages. Providers do echo a key that they refuse.
type Scrubber struct {
	secrets []string // longest first
}

// NewScrubber takes all of a URL for secret but its scheme, host and port.
func NewScrubber(nodeURL string) Scrubber {
	parsed, err := url.Parse(nodeURL)
	if err != nil {
		return Scrubber{[]string{nodeURL}}
	}
	password, _ := parsed.User.Password()
	parts := strings.FieldsFunc(parsed.RequestURI()+"/"+parsed.User.String(), func(r rune) bool { return strings.ContainsRune("/?&=:", r) })
	secrets := append(strings.Split(parsed.Path, "/"), append(parts, parsed.User.Username(), password)...)
	for _, values := range parsed.Query() {
		secrets = append(secrets, values...)
	}
	secrets = slices.DeleteFunc(secrets, func(part string) bool { return len(part) < 4 }) // "v1", "ws"
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	return Scrubber{secrets}
}

// Scrub makes a library's or a node's words fit to print.
func (s Scrubber) Scrub(text string) string {
	for _, secret := range s.secrets {
		text = strings.ReplaceAll(text, secret, "***")
	}
	return printable(text)
}

// printable turns outside text into one short line without control characters.
func printable(text string) string {
	const maxLength = 300
	if len(text) > maxLength {
		text = text[:maxLength] + "..."
	}
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return r == ' ' || !strconv.IsPrint(r) }), " ")
}
