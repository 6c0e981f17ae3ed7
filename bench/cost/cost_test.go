//go:build linux

package main

import (
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func TestRatioIsUnmovedByWhatSlowsAWholeRound(t *testing.T) {
	mean, low, high := ratio([]float64{11, 22, 44}, []float64{10, 20, 40})
	for _, got := range []float64{mean, low, high} {
		if math.Abs(got-1.1) > 1e-6 {
			t.Errorf("got %v (%v–%v), want 1.1", mean, low, high)
		}
	}
}

func TestCPUTimeAgreesWithTheProcesssOwnUsage(t *testing.T) {
	used := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	const slack = 20 * time.Millisecond // other threads' time is brought up to date only at a tick
	before := used()
	for before < 5*slack {
		before = used()
	}
	got, err := cpuTime(os.Getpid())
	if after := used(); err != nil || got < before-slack || got > after+slack {
		t.Errorf("got %v, %v; want %v to %v", got, err, before, after)
	}
}

func TestLoadSendsItsRequestsNoFasterThanItsRate(t *testing.T) {
	var served atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { served.Add(1) }))
	defer server.Close()
	l := load{url: server.URL, connections: 4, rate: 1000}
	began := time.Now()
	err := l.send(l.newClient(), 50)
	if took := time.Since(began); err != nil || served.Load() != 50 || took < 50*time.Millisecond {
		t.Errorf("%d requests in %v: %v", served.Load(), took, err)
	}
}

func TestAServerThatWasThereBeforeIsNotMeasured(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer server.Close()
	_, err := measure([]string{"true"}, nil, load{url: server.URL, requests: 1, connections: 1})
	if err == nil || !strings.Contains(err.Error(), "already answers") {
		t.Error(err)
	}
}
