package command

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	waitLine    = `"message":"lock.wait"`
	callerTrace = `"trace_id":"0af7651916cd43dd8448eb211c80319c"`
)

func named(request string) string { return `"lock.request.name":"` + request + `"` }

// servers is the program in testdata/servers.
type servers struct{ dir, program string }

// buildServers takes the versions to use in place of those in go.mod.
func buildServers(t *testing.T, versions ...string) servers {
	m := module{T: t, dir: filepath.Join(t.TempDir(), "servers")}
	m.check(os.CopyFS(m.dir, os.DirFS("testdata/servers")))
	m.check(os.Rename(m.path("go.mod.txt"), m.path("go.mod")))
	for _, version := range versions {
		path, _, _ := strings.Cut(version, "@")
		m.run("go", "mod", "edit", "-replace", path+"="+version)
	}
	m.run("go", "mod", "tidy")
	s := servers{m.dir, m.path("servers")}
	m.run(lockspan, "go", "build", "-tags", "nomsgpack", "-o", s.program, ".") // gin's codec is slow to compile
	return s
}

// serverCase is run until its log has a line with all that is wanted.
type serverCase struct {
	wanted []string
	untrue []string // must be nowhere in the log
	env    []string
}

func (s servers) try(t *testing.T, name string, c serverCase) {
	t.Run(strings.Join(append(c.env, name), " "), func(t *testing.T) {
		t.Parallel()
		m := module{T: t, dir: s.dir}.with("LOCKSPAN_STALL_AFTER=1s").with(c.env...)
		log := m.awaitLine(s.program, name, c.wanted)
		for _, text := range append(c.untrue, "secret", "127.0.0.1") {
			if strings.Contains(log, text) {
				t.Errorf("the log has %s:\n%s", text, log)
			}
		}
	})
}

func TestServers(t *testing.T) { buildServers(t).tryAll(t) }

func TestServersOfOtherVersions(t *testing.T) {
	soakOnly(t, "the routers and gRPC")
	t.Run("old", func(t *testing.T) {
		buildServers(t, "github.com/gin-gonic/gin@v1.7.7", "github.com/go-chi/chi/v5@v5.0.12",
			"github.com/gorilla/mux@v1.7.4", "github.com/labstack/echo/v4@v4.1.17", "github.com/labstack/echo/v5@v5.3.1",
			"golang.org/x/net@v0.40.0", "google.golang.org/grpc@v1.56.3").tryAll(t)
	})
	t.Run("new", func(t *testing.T) {
		buildServers(t, "github.com/gin-gonic/gin@v1.13.0", "google.golang.org/grpc@v1.86.0").tryAll(t)
	})
}

func (s servers) tryAll(t *testing.T) {
	t.Run("a request has its route and its caller's trace", s.tryNames)
	t.Run("a request is slow, and a stream is not", s.trySlow)
	t.Run("a client's limit blames the calls that keep it", s.tryLimits)
}

func (s servers) tryNames(t *testing.T) {
	for request, name := range map[string]string{
		"ServeMux GET /v2/secret/books/1":    "GET /v2/{owner}/books/",
		"ServeMux GET /v2/secret/books":      "GET", // a redirection
		"gin GET /v1/shelves/secret":         "GET /v1/shelves/:id",
		"gin GET /v1/shelves/secret/":        "GET",
		"gin secret /secret":                 "HTTP",
		"chi GET /v1/shelves/secret":         "GET /v1/shelves/{id}",
		"chi+timeout GET /v1/shelves/secret": "GET /v1/shelves/{id}",
		"chi GET /":                          "GET /",
		"chi GET /v1/secret":                 "GET /v1/*",
		"chi GET /secret":                    "GET",
		"echo4 GET /v1/shelves/secret":       "GET /v1/shelves/:id",
		"echo4 GET /health":                  "GET /health",
		"echo4 GET /secret":                  "GET",
		"echo4+Pre GET /v1/shelves/secret":   "GET /v1/shelves/:id",
		"echo5 GET /v1/shelves/secret":       "GET /v1/shelves/:id",
		"echo5 GET /secret":                  "GET",
		"gorilla GET /v1/shelves/secret":     "GET /v1/shelves/{id}",
		"gorilla GET /v1//shelves/secret":    "GET",
		"gorilla GET /secret":                "GET",
		"http2 /shelves/secret":              "GET /shelves/{id}",
		"x/net /shelves/secret":              "GET /shelves/{id}",
		"h2c /shelves/secret":                "GET /shelves/{id}",
		"upgraded /shelves/secret":           "GET /shelves/{id}",
		"notUpgraded /shelves/secret":        "GET /shelves/{id}",
		"grpc /shop.Catalog/Price":           "shop.Catalog/Price",
		"grpc /shop.Catalog/Watch":           "shop.Catalog/Watch",
		"grpc+workers /shop.Catalog/Price":   "shop.Catalog/Price",
		"grpc+http /shop.Catalog/Price":      "shop.Catalog/Price",
		"grpc+proxy /shop.Catalog/secret":    "gRPC",
		"grpc+proxy /secret.Catalog/Reserve": "gRPC",
	} {
		s.try(t, request, serverCase{wanted: []string{waitLine, named(name), callerTrace}})
	}
	for request, name := range map[string]string{
		"ServeMux GET /v1/shelves/secret": "GET /v1/shelves/",
		"ServeMux GET /secret":            "GET",
	} {
		s.try(t, request, serverCase{wanted: []string{waitLine, named(name)}, env: []string{"GODEBUG=httpmuxgo121=1"}})
	}
}

// trySlow has each case end with the one request that is slow.
func (s servers) trySlow(t *testing.T) {
	const (
		streams = " /events /unflushed /answered /shelves/secret"
		shelf   = "GET /shelves/{id}"
		price   = "shop.Catalog/Price"
	)
	for requests, slow := range map[string]string{
		"gin GET /v1/shelves/secret": "GET /v1/shelves/:id",
		"http1 /socket" + streams:    shelf,
		"http2" + streams:            shelf,
		"x/net" + streams:            shelf,
		"h2c" + streams:              shelf,
		"upgraded" + streams:         shelf,
		"http1 /publish":             "GET /publish",

		"grpc /shop.Catalog/Watch /shop.Catalog/Price":        price,
		"grpc+proxy /shop.Catalog/secret /shop.Catalog/Price": price,
		"grpc+http /shop.Catalog/Watch /shop.Catalog/Price":   price,
	} {
		t.Run(requests, func(t *testing.T) {
			t.Parallel()
			seen := 0
			module{T: t, dir: s.dir}.watch(s.program, requests, func(r *slowRequest) bool {
				if r.Message != "lock.request" {
					return false
				}
				if r.Name != slow || !strings.Contains(r.line, callerTrace) {
					t.Errorf("only %s is slow, in its caller's trace: %s", slow, r.line)
				}
				seen++
				return seen == 2 // so a whole round lies between the two
			})
		})
	}
}

func (s servers) tryLimits(t *testing.T) {
	const (
		connections = `"lock.name":"http.Transport.MaxConnsPerHost in main.`
		streams     = `"lock.name":"grpc.MaxConcurrentStreams in main.`
		holder      = `"lock.holder.function":"main.`
		waiter      = `"code.function.name":"main.`
	)
	for name, wanted := range map[string][]string{
		"connections":         {waitLine, connections, holder + `webClient.export"`, waiter + `webClient.thumbnail"`},
		"closed connections":  {waitLine, connections, holder + `webClient.export"`},
		"connection given up": {waitLine, connections, holder + `webClient.export"`, `"lock.outcome":"timeout"`},
		"streams":             {waitLine, streams, holder + `catalogClient.follow"`, waiter + `catalogClient.lookUp"`},
		"stream given up":     {waitLine, streams, holder + `catalogClient.follow"`, `"lock.outcome":"timeout"`},

		// Each of these stalls, until a timeout or the server ends the hold.
		"own connection":   {waitLine, connections, holder + `webClient.abandon"`},
		"own stream":       {waitLine, streams},
		"stream and mutex": {waitLine, streams, holder + `catalogClient.crossOver"`},
	} {
		s.try(t, name, serverCase{wanted: wanted, untrue: []string{"eadlock", `leaked":true`}})
	}
}
