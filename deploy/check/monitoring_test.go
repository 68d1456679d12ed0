package check

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

func checkRules(t *testing.T, rules any) {
	t.Helper()
	text, err := yaml.Marshal(rules)
	must(t, err)
	run(t, "promtool", "check", "rules", "--lint-fatal", write(t, filepath.Join(t.TempDir(), "rules.yaml"), string(text)))
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	const tests = "testdata/alerts_test.yaml"
	run(t, "promtool", "test", "rules", tests)
	for _, rule := range render(t, valueSets(t)["strimzi"]...).rules.Spec.Groups[0].Rules {
		if !strings.Contains(read(t, tests), "alertname: "+rule.Alert+"\n") {
			t.Errorf("%s has no test", rule.Alert)
		}
	}
}

func TestAlertsWatchTheirOwnRelease(t *testing.T) {
	r := render(t, valueSets(t)["most"]...)
	checkRules(t, r.rules.Spec)
	job := fmt.Sprintf(`{job=%q, namespace=%q`, r.service.Name, r.service.Namespace)
	for _, rule := range r.rules.Spec.Groups[0].Rules {
		query := rule.Expr.String()
		if strings.Count(query, "{") != strings.Count(query, job) || strings.Contains(query, "intraval.deltas") {
			t.Errorf("%s watches another release: %s", rule.Alert, query)
		}
		if rule.Alert == "IntravalStale" {
			t.Error("alerts.without had no effect")
		}
	}
}

func TestTheDashboardsQueriesParse(t *testing.T) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	text := render(t, valueSets(t)["most"]...).configMaps["risk-dashboard"].Data["intraval.json"]
	must(t, json.Unmarshal([]byte(strings.ReplaceAll(text, "$__rate_interval", "1m")), &dashboard))
	var rules []map[string]string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			rules = append(rules, map[string]string{"record": fmt.Sprint("query", len(rules)), "expr": target.Expr})
		}
	}
	if len(rules) == 0 {
		t.Fatal("found no query")
	}
	checkRules(t, map[string]any{"groups": []any{map[string]any{"name": "dashboard", "rules": rules}}})
}
