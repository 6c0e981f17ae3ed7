//go:build linux

// Command cost gives the CPU time that servers take for each HTTP request, with a confidence interval.
// That varies far less than their throughput, so it can show a cost of a few per cent.
//
//	go run ./cost -url http://127.0.0.1:8080/ './plain -addr 127.0.0.1:8080' './watched -addr 127.0.0.1:8080'
//
// Each argument is a command that serves the URL. It is split at spaces, and its own process is the one
// that is measured. The first is the base, and each other is compared with it round by round.
//
// In each round every server is started anew, warmed up, measured and killed. They take turns to go
// first, so that a drift in the machine's speed favours none.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/aclements/go-moremath/stats"
)

func main() {
	var l load
	flag.StringVar(&l.url, "url", "", "what to GET")
	flag.IntVar(&l.requests, "requests", 10_000, "how many requests to measure in each round")
	flag.IntVar(&l.warmUp, "warm-up", 2000, "how many to send before those")
	flag.IntVar(&l.connections, "connections", 16, "how many may be under way at once")
	flag.Float64Var(&l.rate, "rate", 0, "requests a second; 0 sends them as fast as they are answered")
	rounds := flag.Int("rounds", 10, "how many times to measure each server")
	otlp := flag.Bool("otlp", false, "set OTEL_EXPORTER_OTLP_ENDPOINT to a server that discards what it gets")
	flag.Parse()

	var env []string
	if *otlp {
		collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
		}))
		env = append(env, "OTEL_EXPORTER_OTLP_ENDPOINT="+collector.URL)
	}
	if err := run(l, *rounds, flag.Args(), env); err != nil {
		fmt.Fprintln(os.Stderr, "cost:", err)
		os.Exit(1)
	}
}

func run(l load, rounds int, commands, env []string) error {
	switch {
	case l.url == "" || len(commands) == 0:
		return errors.New("give -url, and a command for each server")
	case rounds < 2:
		return errors.New("an interval needs at least 2 -rounds")
	case l.requests < 1 || l.connections < 1 || l.warmUp < 0 || l.rate < 0:
		return errors.New("-requests and -connections must be positive, and -warm-up and -rate not negative")
	}
	costs := make([][]float64, len(commands)) // in µs, by command and then by round
	for round := range rounds {
		fmt.Fprintf(os.Stderr, "round %d of %d\n", round+1, rounds)
		for turn := range commands {
			i := (round + turn) % len(commands)
			spent, err := measure(strings.Fields(commands[i]), env, l)
			if err != nil {
				return fmt.Errorf("%q: %w", commands[i], err)
			}
			costs[i] = append(costs[i], spent.Seconds()*1e6/float64(l.requests))
		}
	}
	return printCosts(os.Stdout, commands, costs)
}

const confidence = 0.95

func printCosts(out io.Writer, commands []string, costs [][]float64) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "µs of CPU a request (95%)\tagainst the first (95%)\tserver")
	for i, command := range commands {
		mean, low, high := stats.MeanCI(costs[i], confidence)
		_, _ = fmt.Fprintf(table, "%.1f (%.1f–%.1f)\t", mean, low, high)
		if i > 0 {
			mean, low, high = ratio(costs[i], costs[0])
			_, _ = fmt.Fprintf(table, "%.3f (%.3f–%.3f)", mean, low, high)
		}
		_, _ = fmt.Fprintf(table, "\t%s\n", command)
	}
	return table.Flush()
}

// ratio returns the geometric mean of the rounds' own ratios, and Student's interval for it. Whatever
// slowed a whole round cancels out.
func ratio(costs, base []float64) (mean, low, high float64) {
	logs := make([]float64, len(costs))
	for round := range costs {
		logs[round] = math.Log(costs[round] / base[round])
	}
	mean, low, high = stats.MeanCI(logs, confidence)
	return math.Exp(mean), math.Exp(low), math.Exp(high)
}
