package chain_test

import (
	"slices"
	"strings"
	"testing"

	"myelin/internal/chain"
)

func TestResolve(t *testing.T) {
	const finney = "wss://entrypoint-finney.opentensor.ai:443"
	for _, test := range []struct {
		network   string
		endpoints []string
		want      []string
		mainnet   bool
	}{
		{"finney", nil, []string{finney}, true},
		{" Finney\r", []string{"", " "}, []string{finney}, true},
		{"test", nil, []string{"wss://test.finney.opentensor.ai:443"}, false},
		{"local", nil, []string{"ws://127.0.0.1:9944"}, false},
		{"WSS://node.example/Key", nil, []string{"wss://node.example/Key"}, false},
		{"finney", []string{"10.0.0.5:9944", " ws://10.0.0.5:9944"}, []string{"ws://10.0.0.5:9944"}, false},
		{"finney", []string{"https://node.example?k=1", "[::1]:9944"}, []string{"wss://node.example?k=1", "ws://[::1]:9944"}, false},
		{"local", []string{"local", "finney"}, []string{"ws://127.0.0.1:9944", finney}, true},
	} {
		got, err := chain.Resolve(test.network, test.endpoints)
		if err != nil || !slices.Equal(got.Endpoints, test.want) || (got.Genesis == chain.FinneyGenesis) != test.mainnet {
			t.Errorf("%q %q: %+v, %v", test.network, test.endpoints, got, err)
		}
	}
}

func TestResolveNamesTheCauseButNotTheText(t *testing.T) {
	for want, values := range map[string][]string{
		"--subtensor.network: neither":  {"SECRET"},
		"neither a known network":       {""},
		"does not start with ws://":     {"ftp://node.example/SECRET"},
		"port":                          {"ws://node.example:99999/SECRET"},
		"chain_endpoint number 2":       {"finney", "local", "ws://a b/SECRET"},
		"more than the limit":           slices.Repeat([]string{"local"}, 18),
		"--subtensor.chain_endpoint: n": {"finney", "wss:///SECRET"},
	} {
		if _, err := chain.Resolve(values[0], values[1:]); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: %v, want %s", values, err, want)
		}
	}
}
