package browser

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"testing"
)

func TestPageWorksWhereverItIsMounted(t *testing.T) {
	s := startService(t)
	s.jam(t.Context(), "cart")
	page := s.pipeline.Handler()
	backend, err := url.Parse(s.url)
	if err != nil {
		t.Fatal(err)
	}
	needsToken := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("token") != "t" {
			http.Error(w, "no token", http.StatusForbidden)
			return
		}
		page.ServeHTTP(w, r)
	})

	for _, mount := range []struct {
		name, pattern, visit string
		handler              http.Handler
	}{
		{"at the root", "/{$}", "/", page},
		{"without a trailing slash", "/locks", "/locks", page},
		{"after the mux's redirect", "/debug/locks/", "/debug/locks", page},
		{"behind StripPrefix", "/a/b", "/a/b", http.StripPrefix("/a/b", page)},
		{"behind a proxy", "/shop/", "/shop/", http.StripPrefix("/shop", httputil.NewSingleHostReverseProxy(backend))},
		{"with a query and a fragment", "/locks", "/locks?token=t&format=html#queues", needsToken},
	} {
		t.Run(mount.name, func(t *testing.T) {
			mux := http.NewServeMux()
			mux.Handle(mount.pattern, mount.handler)
			open(t, serve(t, mux).URL+mount.visit).await(says("#queues", "cart"))
		})
	}
}
