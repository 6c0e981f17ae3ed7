package pipeline

import (
	"os"
	"testing"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

func TestALineThatStandardErrorRefusesIsNotReportedThere(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = w.Close() }()
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	stderr := os.Stderr
	defer func() { os.Stderr, zerolog.ErrorHandler = stderr, nil }()
	os.Stderr = w
	zerolog.ErrorHandler = func(err error) { t.Errorf("zerolog would have printed %q", err) }

	log := logs.New(logOutput(&settings.Config{LogFormat: "json"}, false), logs.Config{})
	log.Notice("nobody reads this")
	log.WriteNotices()
}
