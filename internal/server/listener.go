package server

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// A validator at full capacity opens about 500 connections, and a load balancer one for each call of every validator.
const (
	maxConnections        = 16384
	maxConnectionsPerHost = 8192
)

// listener bounds open connections, and outlives a shortage of file descriptors, which would stop fasthttp.
type listener struct {
	*net.TCPListener

	mu     sync.Mutex
	open   int
	byHost map[netip.Addr]int
}

func newListener(tcp *net.TCPListener) *listener {
	return &listener{TCPListener: tcp, byHost: map[netip.Addr]int{}}
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		tcp, err := l.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			refused.WithLabelValues("connections").Inc()
			time.Sleep(10 * time.Millisecond)
			continue
		}
		host := hostOf(tcp.RemoteAddr())
		if l.admit(host) {
			return &conn{tcp, sync.OnceFunc(func() { l.release(host) })}, nil
		}
		refused.WithLabelValues("connections").Inc()
		_ = tcp.Close()
	}
}

// hostOf counts an IPv6 /64 as one host, since one machine holds all of it.
func hostOf(remote net.Addr) netip.Addr {
	tcp, _ := remote.(*net.TCPAddr)
	addr := tcp.AddrPort().Addr().Unmap()
	if addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return addr
}

func (l *listener) admit(host netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open >= maxConnections || l.byHost[host] >= maxConnectionsPerHost {
		return false
	}
	l.open++
	l.byHost[host]++
	return true
}

func (l *listener) release(host netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open--
	if l.byHost[host]--; l.byHost[host] == 0 {
		delete(l.byHost, host)
	}
}

func (l *listener) hasOpen() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.open > 0
}

type conn struct {
	*net.TCPConn
	release func()
}

func (c *conn) Close() error {
	c.release()
	return c.TCPConn.Close()
}

// peerLeft looks, without waiting or taking a byte, whether the other side has closed.
func (c *conn) peerLeft() (left bool) {
	raw, err := c.SyscallConn()
	if err != nil {
		return true
	}
	err = raw.Control(func(fd uintptr) {
		n, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
		left = err == nil && n == 0 || errors.Is(err, syscall.ECONNRESET)
	})
	return left || err != nil
}
