package sdk

import (
	"os"
	"strings"
	"testing"
)

func TestEveryRuleIgnoresNonsenseAndShowsAValidValue(t *testing.T) {
	for name, rule := range rules() {
		t.Run(name, func(t *testing.T) {
			t.Setenv("OTEL_TRACES_SAMPLER", "traceidratio") // or its argument is not used
			t.Setenv(name, "%nonsense")
			env := ReadEnv()
			env.Apply(func() {
				if got := os.Getenv(name); got != rule.unset || env.Get(name) != rule.unset {
					t.Errorf("OpenTelemetry would read %q, and lockspan %q", got, env.Get(name))
				}
			})
			if got := os.Getenv(name); got != "%nonsense" {
				t.Errorf("the variable was left as %q", got)
			}
			if rule.want == "" {
				return
			}
			if len(env.Notices) != 1 || !strings.HasPrefix(env.Notices[0], name+": ") {
				t.Fatalf("notices: %q", env.Notices)
			}
			example := rule.want[strings.LastIndex(rule.want, " ")+1:]
			for _, form := range []string{example, " " + example + "\r\n", `"` + example + `"`} {
				t.Setenv(name, form)
				if env := ReadEnv(); len(env.Notices) > 0 || env.Get(name) != example {
					t.Errorf("%q is read as %q, with %q", form, env.Get(name), env.Notices)
				}
			}
		})
	}
}
