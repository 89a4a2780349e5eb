package server

import (
	"net"
	"net/netip"
	"strconv"
	"testing"
)

func TestOneHostCannotTakeEveryConnection(t *testing.T) {
	host := func(ip string) netip.Addr { return hostOf(&net.TCPAddr{IP: net.ParseIP(ip)}) }
	l := newListener(nil)
	for range maxConnectionsPerHost {
		l.admit(host("2001:db8::1"))
	}
	if l.admit(host("2001:db8::2")) || !l.admit(host("192.0.2.1")) {
		t.Error("a full /64 must be refused, and another host let in")
	}
	if l.release(host("2001:db8::1")); !l.admit(host("2001:db8::2")) {
		t.Error("a closed connection did not make room")
	}
}

func TestValidatorLabelsAreBounded(t *testing.T) {
	labels := map[string]bool{}
	for i := range 10 * maxValidatorLabels {
		labels[ValidatorLabel(strconv.Itoa(i))] = true
	}
	if len(labels) != maxValidatorLabels+1 || ValidatorLabel("0") != "0" {
		t.Errorf("%d labels", len(labels))
	}
}
