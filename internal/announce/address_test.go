package announce

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestBadFlags(t *testing.T) {
	for flags, want := range map[Flags]string{
		{ExternalIP: "miner.example"}:           "takes no host name",
		{ExternalIP: "203.0.113.7:8098"}:        "the port goes in",
		{ExternalIP: "fe80::1%eth0"}:            "not an IP address",
		{ExternalIP: "0.0.0.0"}:                 "no validator can dial",
		{ExternalIP: "::ffff:127.0.0.1"}:        "the chain refuses",
		{ExternalIP: "[::1]"}:                   "the chain refuses",
		{Lookup: "lookup.example"}:              "--axon.ip_lookup",
		{Certificate: "cert.pem"}:               "--axon.certificate",
		{Certificate: strings.Repeat("ab", 66)}: "--axon.certificate",
	} {
		if _, err := New(Config{Flags: flags, ListenPort: 8098}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", flags, err, want)
		}
	}
}

func TestLocate(t *testing.T) {
	lookup := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			fmt.Fprint(w, "198.51.100.9\r\n")
		case "/portal":
			fmt.Fprint(w, strings.Repeat("<p>Sign in</p>", 1000))
		case "/drop":
			panic(http.ErrAbortHandler)
		default:
			http.NotFound(w, r)
		}
	}))
	defer lookup.Close()
	for _, test := range []struct {
		flags          Flags
		listenIP, want string
	}{
		{Flags{ExternalIP: " 203.0.113.7 ", Lookup: lookup.URL}, "198.51.100.1", "203.0.113.7:8098"},
		{Flags{ExternalIP: "[2001:DB8::7]", ExternalPort: 443}, "", "[2001:db8::7]:443"},
		{Flags{Lookup: lookup.URL}, "198.51.100.1", "198.51.100.1:8098"},
		{Flags{Lookup: lookup.URL}, "10.0.0.5", "198.51.100.9:8098"},
		{Flags{Lookup: lookup.URL}, "[::]", "198.51.100.9:8098"},
		{Flags{Lookup: "OFF"}, "", "--axon.ip_lookup is off"},
		{Flags{Lookup: lookup.URL + "/portal"}, "", "the answer is not an address"},
		{Flags{Lookup: lookup.URL + "/gone"}, "", "status 404"},
		{Flags{Lookup: lookup.URL + "/drop?token=secret"}, "", "failed: EOF"},
	} {
		locator, err := NewLocator(test.flags, test.listenIP, 8098)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(locator.Locate(t.Context())); !strings.Contains(got, test.want) {
			t.Errorf("%+v on %q: got %s, want %s", test.flags, test.listenIP, got, test.want)
		}
	}
}

func TestIsPublic(t *testing.T) {
	for ip, want := range map[string]bool{
		"203.0.113.7": true, "2001:db8::7": true,
		"10.1.2.3": false, "192.168.1.2": false, "100.100.1.1": false, "127.0.0.2": false, "169.254.1.1": false, "fd00::1": false,
	} {
		if IsPublic(netip.MustParseAddr(ip)) != want {
			t.Errorf("%s: want %v", ip, want)
		}
	}
}

func TestAFailedLookUpKeepsTheLastAddress(t *testing.T) {
	answers := make(chan string, 1)
	lookup := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, <-answers) }))
	defer lookup.Close()
	a, err := New(Config{Flags: Flags{Lookup: lookup.URL}, ListenPort: 8098})
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ answer, want string }{
		{"busy", "invalid AddrPort"}, {"198.51.100.9", "198.51.100.9:8098"}, {"busy", "198.51.100.9:8098"}, {"198.51.100.10", "198.51.100.10:8098"},
	} {
		answers <- step.answer
		a.nextLookup = time.Time{}
		if found := a.locate(t.Context()); a.address.String() != step.want || found != a.address.IsValid() {
			t.Errorf("after %q: got %s, %v; want %s", step.answer, a.address, found, step.want)
		}
	}
}
