package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/examples/service/shop"
)

type failure struct {
	Error string `json:"error"`
}

// endpoint serves a function's result, or its error, as JSON. The Trace-Id
// header is what to search for in Jaeger or in the log.
func endpoint[T any](handle func(*http.Request) (T, error)) http.Handler {
	serve := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if span := oteltrace.SpanContextFromContext(r.Context()); span.IsValid() {
			w.Header().Set("Trace-Id", span.TraceID().String())
		}
		// Encode fails only if the client has gone, and then there is nobody to tell.
		result, err := handle(r)
		if err != nil {
			w.WriteHeader(statusOf(err))
			_ = json.NewEncoder(w).Encode(failure{err.Error()})
			return
		}
		_ = json.NewEncoder(w).Encode(result)
	}
	return http.MaxBytesHandler(http.HandlerFunc(serve), maxBody)
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, errBadInput):
		return http.StatusBadRequest
	case errors.Is(err, shop.ErrUnknownItem):
		return http.StatusNotFound
	case errors.Is(err, shop.ErrOutOfStock):
		return http.StatusConflict
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}
