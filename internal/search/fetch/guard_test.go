package fetch

import (
	"context"
	"errors"
	"net"
	"net/http"
	"testing"
)

// No connection is made: the guard is only shown the addresses.
func TestGuard(t *testing.T) {
	for _, host := range []string{
		"0.0.0.0", "10.1.2.3", "100.64.0.1", "100.127.255.255", "127.0.0.1", "127.9.9.9", "168.63.129.16", "169.254.169.254",
		"172.16.0.1", "172.31.255.255", "192.0.0.192", "192.168.1.1", "198.18.0.1", "224.0.0.1", "255.255.255.255",
		"::", "::1", "::127.0.0.1", "::ffff:10.0.0.1", "::ffff:0:10.0.0.1", "64:ff9b::10.0.0.1", "64:ff9b:1::1", "2002:a00:1::",
		"2001::1", "fc00::1", "fd00:ec2::254", "fe80::1", "fe80::1%eth0", "2002:a00:1::%eth0", "fec0::1", "ff02::1", "name.test",
	} {
		if err := refusePrivate("tcp", net.JoinHostPort(host, "80"), nil); !errors.Is(err, ErrPrivate) {
			t.Errorf("%s is let through", host)
		}
	}
	for _, host := range []string{"1.1.1.1", "100.128.0.1", "172.32.0.1", "::ffff:8.8.8.8", "64:ff9b::8.8.8.8", "2606:4700::1111"} {
		if err := refusePrivate("tcp", net.JoinHostPort(host, "443"), nil); err != nil {
			t.Errorf("%s: %v", host, err)
		}
	}
}

func TestPrivateServerIsNeverReached(t *testing.T) {
	private := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the private server was reached") })
	public := serve(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, private.URL, http.StatusFound) })
	t.Setenv("HTTP_PROXY", private.URL)

	f := New(DefaultConfig())
	defer f.Close()
	transport := f.client.Transport.(*http.Transport)
	guarded := transport.DialContext
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		if address == "public.test:80" {
			return net.Dial(network, public.Listener.Addr().String())
		}
		return guarded(ctx, network, address)
	}
	for _, url := range []string{private.URL, "http://public.test/redirect"} {
		if _, err := f.Page(t.Context(), url); !errors.Is(err, ErrPrivate) {
			t.Errorf("%s: got %v", url, err)
		}
	}
	if transport.Proxy != nil {
		t.Error("a proxy would hide the address from the guard")
	}
}
