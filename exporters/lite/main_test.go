package lite_test

import (
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

func TestMain(m *testing.M) {
	testrun.ClearSettings()
	m.Run()
}
