package pipeline

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestSettingsPageHasTheLimitsOfShutdown(t *testing.T) {
	page, err := os.ReadFile("../../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, fact := range []string{
		fmt.Sprintf("| Has no deadline | %v |", defaultShutdownLimit),
		fmt.Sprintf("| Is already done | %v |", lateShutdownGrace),
	} {
		if !strings.Contains(string(page), fact) {
			t.Errorf("the page does not say %q", fact)
		}
	}
}
