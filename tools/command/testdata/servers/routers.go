package main

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gorilla/mux"
	echo4 "github.com/labstack/echo/v4"
	echo5 "github.com/labstack/echo/v5"
)

var handled atomic.Bool

func shelf(http.ResponseWriter, *http.Request) {
	handled.Store(true)
	wait()
}

var routers = map[string]func() http.Handler{
	"ServeMux": func() http.Handler {
		r := http.NewServeMux()
		r.HandleFunc("/v1/shelves/", shelf)
		r.HandleFunc("/v2/{owner}/books/", shelf)
		return r
	},
	"gin": func() http.Handler {
		gin.SetMode(gin.ReleaseMode)
		r := gin.New()
		r.Group("/v1").GET("/shelves/:id", gin.WrapF(shelf))
		return r
	},
	"chi": func() http.Handler {
		shelves := chi.NewRouter()
		shelves.Get("/{id}", shelf)
		r := chi.NewRouter()
		r.Get("/", shelf)
		r.Route("/v1", func(r chi.Router) { r.Mount("/shelves", shelves) })
		return r
	},
	"chi+timeout": func() http.Handler { // the router runs on a goroutine of its own
		r := chi.NewRouter()
		r.Route("/v1", func(r chi.Router) { r.Get("/shelves/{id}", shelf) })
		outer := http.NewServeMux()
		outer.Handle("/", http.TimeoutHandler(r, time.Minute, ""))
		return outer
	},
	"echo4": func() http.Handler { return newEcho4() },
	"echo4+Pre": func() http.Handler {
		r := newEcho4()
		r.Pre(func(next echo4.HandlerFunc) echo4.HandlerFunc { return next })
		return r
	},
	"echo5": func() http.Handler {
		r := echo5.New()
		r.Group("/v1").GET("/shelves/:id", echo5.WrapHandler(http.HandlerFunc(shelf)))
		return r
	},
	"gorilla": func() http.Handler {
		r := mux.NewRouter()
		r.NotFoundHandler = http.NotFoundHandler()
		r.PathPrefix("/v1").Subrouter().HandleFunc("/shelves/{id}", shelf)
		return r
	},
}

func newEcho4() *echo4.Echo {
	r := echo4.New()
	r.GET("/health", echo4.WrapHandler(http.HandlerFunc(shelf)))
	r.Group("/v1").GET("/shelves/:id", echo4.WrapHandler(http.HandlerFunc(shelf)))
	return r
}

// routed returns a function that makes one request. That waits in its handler, or after the router if it has none.
func routed(router http.Handler, method, path string) func() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		router.ServeHTTP(w, r)
		if !handled.Load() {
			wait()
		}
	}))
	return func() { send(server.Client(), method, server.URL+path) }
}
