package settings_test

import (
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/lite"
)

// examples has a value other than the default for each variable.
var examples = map[string]struct {
	value  string
	option settings.Option // with the same meaning, if there is one
	wrong  []string
}{
	"LOCKSPAN_DETAIL":        {"all", lite.WithDetail(aqs.DetailAll), []string{"default", "3", "true", "a ll"}},
	"LOCKSPAN_MIN_WAIT":      {"1.5ms", lite.WithMinWait(1500 * time.Microsecond), []string{"5", "-1ms", "5 ms", "1,5ms"}},
	"LOCKSPAN_WARN_WAIT":     {"0", lite.WithWarnWait(0), []string{"10", "-1s", "10msec"}},
	"LOCKSPAN_SLOW_REQUEST":  {"250ms", lite.WithSlowRequest(250 * time.Millisecond), []string{"100", "-1ms", "never"}},
	"LOCKSPAN_STALL_AFTER":   {"1m30s", lite.WithStallAfter(90 * time.Second), []string{"5", "off", "1d", "9999999h"}},
	"LOCKSPAN_MAX_PER_TRACE": {"7", lite.WithMaxPerTrace(7), []string{"-1", "1.5", "none", "99999999999999999999"}},
	"LOCKSPAN_RATE_LIMIT":    {"0", lite.WithRateLimit(0), []string{"-1", "500/s", "1,000", "1e3"}},
	"LOCKSPAN_EXIT_WAIT":     {"0", nil, []string{"1", "-1s", "never"}},
	"LOCKSPAN_LOG_FORMAT":    {"console", nil, []string{"text", `"json`}},
	"LOCKSPAN_LOG_LEVEL":     {"debug", nil, []string{"warning", "0", "off"}},
	"LOCKSPAN_WRAPPERS": {"shop.(*Store).Update, shop.Map[K,V].*,", lite.WithWrappers("shop.(*Store).Update", "", "shop.Map[K,V].*"), []string{
		"withLock", "*", "shop.a shop.b", "shop.a;shop.b", "shop.a,b",
	}},
	"LOCKSPAN_JAEGER_URL": {"http://jaeger.test:16686/ui", lite.WithJaegerURL("http://jaeger.test:16686/ui/"), []string{
		"jaeger.test:16686", "javascript:alert(1)", "http://", "http://jaeger.test/#", "http://jaeger.test?token=hunter2", "http://me:hunter2@jaeger.test",
	}},
}

func configure(t *testing.T, options ...settings.Option) *settings.Config {
	t.Helper()
	c, err := settings.Read(options...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// asTyped returns value as env files, YAML and shells deliver it.
func asTyped(value string) []string {
	return []string{" " + value + " ", value + "\r\n", `"` + value + `"`, "'" + value + "'", ` " ` + value + ` " `}
}

// checkComplaint wants err to name the setting, keep secrets, and end with
// something that valid accepts.
func checkComplaint(t *testing.T, err error, setting string, valid func(string) bool) {
	t.Helper()
	text := fmt.Sprint(err)
	_, advice, _ := strings.Cut(text, "; want ")
	if !strings.Contains(text, setting+": ") || strings.Contains(text, "hunter") {
		t.Errorf("want an error that names %s and no secret, got: %s", setting, text)
	} else if !slices.ContainsFunc(strings.Fields(advice), func(word string) bool { return valid(strings.TrimSuffix(word, ",")) }) {
		t.Errorf("no valid value is shown in: %s", text)
	}
}

func TestVariablesAsPeopleTypeThemMeanTheSameAsTheCleanForm(t *testing.T) {
	defaults := configure(t)
	for _, name := range settings.VariableNames() {
		t.Run(name, func(t *testing.T) {
			value := examples[name].value
			with := func(typed string) *settings.Config {
				t.Setenv(name, typed)
				return configure(t)
			}
			clean, forms := with(value), asTyped(value)
			if reflect.DeepEqual(clean, defaults) {
				t.Errorf("%q changes nothing", value)
			}
			if !strings.HasSuffix(name, "URL") && !strings.HasSuffix(name, "WRAPPERS") {
				forms = append(forms, strings.ToUpper(value))
			}
			for _, typed := range forms {
				if got := with(typed); !reflect.DeepEqual(got, clean) {
					t.Errorf("%q gives %+v, want %+v", typed, got, clean)
				}
			}
			for _, empty := range append(asTyped(""), "") {
				if got := with(empty); !reflect.DeepEqual(got, defaults) {
					t.Errorf("%q gives %+v, want the defaults", empty, got)
				}
			}
		})
	}
}

func TestBadVariableIsNamedWithAValidValue(t *testing.T) {
	for name, setting := range examples {
		t.Run(name, func(t *testing.T) {
			for _, value := range setting.wrong {
				t.Setenv(name, value)
				_, err := settings.Read()
				checkComplaint(t, err, name, func(v string) bool { return new(settings.Config).Parse(name, v) == nil })
			}
		})
	}
}

func TestOptionMeansTheSameAsItsVariableAndWins(t *testing.T) {
	for name, setting := range examples {
		if setting.option == nil {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, setting.value)
			want := configure(t)
			t.Setenv(name, documentedDefaults(t)[name])
			if got := configure(t, setting.option); !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func TestEveryBadOptionIsNamedAtOnce(t *testing.T) {
	bad := map[string]settings.Option{
		"WithDetail":      lite.WithDetail(aqs.DetailAll + 1),
		"WithMinWait":     lite.WithMinWait(-1),
		"WithWarnWait":    lite.WithWarnWait(-time.Second),
		"WithSlowRequest": lite.WithSlowRequest(-1),
		"WithStallAfter":  lite.WithStallAfter(-1),
		"WithMaxPerTrace": lite.WithMaxPerTrace(-1),
		"WithRateLimit":   lite.WithRateLimit(-1),
		"WithJaegerURL":   lite.WithJaegerURL("jaeger.test:16686"),
		"WithWrappers":    lite.WithWrappers("withLock"),
	}
	_, err := settings.Read(slices.Collect(maps.Values(bad))...)
	for name := range bad {
		if !regexp.MustCompile(name + `: .*; want .*(such as|aqs\.DetailAll)`).MatchString(fmt.Sprint(err)) {
			t.Errorf("%s is not named with a valid value in: %v", name, err)
		}
	}
}

func TestLogLevelIgnoresTheServicesOwnNamesForLevels(t *testing.T) {
	previous := zerolog.LevelWarnValue
	defer func() { zerolog.LevelWarnValue = previous }()
	zerolog.LevelWarnValue = "WARNING"
	t.Setenv("LOCKSPAN_LOG_LEVEL", "warn")
	if got := configure(t).LogLevel; got != zerolog.WarnLevel {
		t.Errorf("level = %d", got)
	}
}

func settingsPage(t *testing.T) string {
	page, err := os.ReadFile("../../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// documentedDefaults has "" for a variable whose default is not a value.
func documentedDefaults(t *testing.T) map[string]string {
	defaults := make(map[string]string)
	for _, row := range regexp.MustCompile("(?m)^\\| `(LOCKSPAN_\\w+)` \\|[^|]*\\| (?:`(.+?)`)?").FindAllStringSubmatch(settingsPage(t), -1) {
		defaults[row[1]] = row[2]
	}
	return defaults
}

func TestSettingsPageHasEveryVariableWithItsDefault(t *testing.T) {
	want, documented := configure(t), documentedDefaults(t)
	if got, want := slices.Sorted(maps.Keys(documented)), settings.VariableNames(); !slices.Equal(got, want) {
		t.Fatalf("the page has %v, the code %v", got, want)
	}
	want.Detail = aqs.DetailContention // what aqs.DetailDefault means for a process
	want.RateLimitSet = true
	got := &settings.Config{SuccessExitWait: want.SuccessExitWait, FailureExitWait: want.FailureExitWait}
	if fact := fmt.Sprintf("| %v, or %v after a failure |", got.SuccessExitWait, got.FailureExitWait); !strings.Contains(settingsPage(t), fact) {
		t.Errorf("the page does not say %q", fact)
	}
	delete(documented, settings.ExitWaitVariable) // no one value is its default
	for name, value := range documented {
		if err := got.Parse(name, value); err != nil {
			t.Error(err)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the page's defaults are %+v, the code's %+v", got, want)
	}
}

func TestSettingsPageHasEveryOption(t *testing.T) {
	source, err := os.ReadFile("../../lite/options.go")
	if err != nil {
		t.Fatal(err)
	}
	names := func(text, pattern string) (found []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			found = append(found, match[1])
		}
		slices.Sort(found)
		return slices.Compact(found)
	}
	page := settingsPage(t)
	if got, want := names(page, "`(With\\w+)"), names(string(source), `func (With\w+)`); !slices.Equal(got, want) {
		t.Errorf("the page has %v, the code %v", got, want)
	}
}
