package report

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestRepeatedRecordCountsOnce(t *testing.T) {
	for _, path := range []string{releasedPath, secondReleasePath, todaysPath} {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		log := string(content)
		want, _, _ := strings.Cut(reportOn(t, log), "\nRead ")
		var retried string
		for _, line := range strings.SplitAfter(log, "\n") {
			retried += line + line
		}
		for name, twice := range map[string]string{
			"the file twice": log + log, "each line twice": retried, "newest first": newestFirst(log + log), "two exports": log + docker(log),
		} {
			got, counts, _ := strings.Cut(reportOn(t, twice), "\nRead ")
			equal(t, path+", "+name, got, want)
			says(t, counts, fmt.Sprintf("Left out %d records that repeated another", strings.Count(log, "\n")))
		}
	}
}

func TestReplicasThatEndAlikeBothCount(t *testing.T) {
	replica := func(ms float64) string {
		return contention("a", 1, ms, 0, totalWaits(1)) + `{"lock.total_waits":1,"time":"2026-01-01T00:00:09Z","message":"lock.end"}` + "\n"
	}
	o := overviewOf(t, replica(10.000001)+replica(10.000002))
	equal(t, "waits", o.Total.Waits, 2)
	equal(t, "repeats", o.Input.Repeated, 0)
	equal(t, "reasons to say at least", len(o.Partial), 0)
}

func TestReportSaysWhenALogIsTooLongToFindEveryRepeat(t *testing.T) {
	var s repeats
	var counts inputCounts
	for identity := range uint64(2 * repeatWindow) {
		s.remember(identity, &counts)
	}
	equal(t, "forgot some", counts.RepeatsUnchecked, false)
	s.remember(2*repeatWindow, &counts)
	equal(t, "remembered", len(s.records.recent)+len(s.records.older), repeatWindow+1)
	says(t, counts.String(), "too many records to check them all for repeats")
}
