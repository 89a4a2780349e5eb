//go:build integration

package deploy

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

func TestAlertRules(t *testing.T) {
	run(t, "", "promtool", "check", "config", deployFile("prometheus/prometheus.yml"))
	run(t, "", "promtool", "test", "rules", "testdata/alerts.yml")
}

func TestDashboardQueriesAreValidPromQL(t *testing.T) {
	var rules []string
	for _, query := range gjson.Get(read(t, deployFile("grafana/myelin.json")), `panels.#.targets.#.expr|@flatten`).Array() {
		expr, err := json.Marshal(strings.ReplaceAll(query.Str, "$__rate_interval", "1m"))
		must(t, err)
		rules = append(rules, `{"record": "panel", "expr": `+string(expr)+`}`)
	}
	if len(rules) == 0 {
		t.Fatal("no queries")
	}
	path := filepath.Join(t.TempDir(), "panels.yml")
	write(t, path, `{"groups": [{"name": "dashboard", "rules": [`+strings.Join(rules, ",")+`]}]}`)
	run(t, "", "promtool", "check", "rules", "--lint=none", path)
}
