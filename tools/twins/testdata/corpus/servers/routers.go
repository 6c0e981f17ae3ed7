package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gorilla/mux"
	echo4 "github.com/labstack/echo/v4"
	echo5 "github.com/labstack/echo/v5"
)

// tour asks a router for what it has, for what it lacks, and for what it may redirect.
func tour(router http.Handler) {
	server := httptest.NewServer(router)
	defer server.Close()
	for _, path := range []string{"/v1/shelves/7", "/v1/shelves/7/", "/v1//shelves/7", "/v1/books", "/"} {
		for _, method := range []string{"GET", "BREW"} {
			show(server.Client().Transport.RoundTrip(must(http.NewRequest(method, server.URL+path, nil))))
		}
	}
}

func show(response *http.Response, err error) {
	if err != nil {
		fmt.Println("failed")
		return
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	response.Header.Del("Date")
	fmt.Printf("%s %s %v %q %v %v\n", response.Proto, response.Status, response.Header, body, response.Trailer, err)
}

func shelf(w io.Writer, r *http.Request, pattern, id string) {
	printCallers()
	fmt.Fprint(w, r.Pattern, ",", pattern, ",", id)
}

func (cases) ServeMux() {
	router := http.NewServeMux()
	router.HandleFunc("GET /v1/shelves/{id}/", func(w http.ResponseWriter, r *http.Request) {
		shelf(w, r, "", r.PathValue("id"))
	})
	tour(router)
}

func (cases) Gin() {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.GET("/v1/shelves/:id", func(c *gin.Context) { shelf(c.Writer, c.Request, c.FullPath(), c.Param("id")) })
	tour(router)
}

func (cases) Chi() {
	handler := func(w http.ResponseWriter, r *http.Request) {
		shelf(w, r, chi.RouteContext(r.Context()).RoutePattern(), chi.URLParam(r, "id"))
	}
	router := chi.NewRouter()
	router.Get("/", handler)
	router.Route("/v1", func(r chi.Router) { r.Get("/shelves/{id}", handler) })
	tour(router)
}

func (cases) Echo4() {
	router := echo4.New()
	router.GET("/v1/shelves/:id", func(c echo4.Context) error {
		shelf(c.Response(), c.Request(), c.Path(), c.Param("id"))
		return nil
	})
	tour(router)
}

func (cases) Echo5() {
	router := echo5.New()
	router.GET("/v1/shelves/:id", func(c *echo5.Context) error {
		shelf(c.Response(), c.Request(), c.Path(), c.Param("id"))
		return nil
	})
	tour(router)
}

func (cases) Gorilla() {
	router := mux.NewRouter()
	router.NotFoundHandler = http.NotFoundHandler()
	router.HandleFunc("/v1/shelves/{id}", func(w http.ResponseWriter, r *http.Request) {
		shelf(w, r, must(mux.CurrentRoute(r).GetPathTemplate()), mux.Vars(r)["id"])
	})
	router.Methods("BREW").Handler(http.RedirectHandler("/pot", http.StatusFound)) // it has no template
	tour(router)
}
