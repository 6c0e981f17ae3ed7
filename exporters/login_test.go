package exporters_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

const basicLogin = "aHVudGVyMTpodW50ZXIy" // hunter1:hunter2

// onlyLogin returns what every request came with, of spans and of metrics.
func (c *collector) onlyLogin(t *testing.T) string {
	t.Helper()
	equal(t, "spans and metrics arrived", len(c.spans("lock.wait")) > 0 && c.seen().metrics != "", true)
	c.mu.Lock()
	defer c.mu.Unlock()
	return only(t, "logins", slices.Compact(c.logins))
}

func TestAnEndpointsLoginIsSentOrElseOneLineSaysWhyNot(t *testing.T) {
	for name, c := range map[string]struct{ protocol, user, query, headers, sent, notice string }{
		"password":            {httpProtocol, "hunter1:hunter2@", "", "", "Basic " + basicLogin, ""},
		"escaped_password":    {httpProtocol, "hunter1:hunter%32@", "", "", "Basic " + basicLogin, ""},
		"token":               {httpProtocol, "", "?token=hunter%2F3&by=me@shop", "", "token=hunter%2F3&by=me@shop", ""},
		"password_over_grpc":  {grpcProtocol, "hunter1:hunter2@", "", "", "Basic " + basicLogin, ""},
		"token_over_grpc":     {grpcProtocol, "", "?token=hunter3", "", "", "its query is not sent"},
		"password_and_header": {httpProtocol, "hunter1:hunter2@", "", "authorization=hunter4", "hunter4", "password are not sent"},
		"all_over_grpc":       {grpcProtocol, "hunter1:hunter2@", "?hunter3", "Authorization=hunter4", "hunter4", "set too; its query"},
	} {
		t.Run(name, func(t *testing.T) {
			collector := newCollector(t, c.protocol, healthy)
			t.Setenv(otlp+"ENDPOINT", strings.Replace(collector.url, "//", "//"+c.user, 1)+c.query)
			t.Setenv(otlp+"HEADERS", c.headers)
			s := startBare(t)
			succeeds(t, s.contendAndShutdown(patience))
			equal(t, "login", collector.onlyLogin(t), c.sent)
			equal(t, "a secret was logged", strings.Contains(s.logged(), "hunter"), false)
			if c.notice == "" {
				equal(t, "notices", len(s.lines("lock.setup")), 0)
			} else {
				contains(t, s.line("lock.setup").text("lock.report"), otlp+"ENDPOINT: ", c.notice)
			}
		})
	}
}

func TestALoginDoesNotFollowARedirectToAnotherServer(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, c.url+r.URL.Path, http.StatusFound)
	}))
	defer front.Close()
	t.Setenv(otlp+"ENDPOINT", strings.Replace(front.URL, "//", "//hunter1:hunter2@", 1)+"?token=hunter3")
	succeeds(t, startBare(t).contendAndShutdown(patience))
	equal(t, "it was followed", c.seen().requests > 0, true)
	c.mu.Lock()
	defer c.mu.Unlock()
	equal(t, "logins", strings.Join(c.logins, ""), "")
}
