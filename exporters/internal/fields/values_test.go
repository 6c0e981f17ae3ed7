package fields

import (
	"fmt"
	"testing"

	"github.com/lockspan/lockspan/trace"
)

func TestCallersLeaveOutTheRoutersFrames(t *testing.T) {
	var stack []trace.Site
	for _, function := range []string{
		"example.com/shop.(*Store).Get", "example.com/shop.price", "github.com/gin-gonic/gin.(*Context).Next",
		"github.com/gin-gonic/gin.LoggerWithConfig.func1", "main.authorize", "net/http.(*conn).serve",
	} {
		stack = append(stack, trace.Site{Function: function, File: "/src/a.go", Line: 1})
	}
	if got, want := fmt.Sprint(callers(stack)), "[shop.price (a.go:1) main.authorize (a.go:1)]"; got != want {
		t.Errorf("the callers are %s, want %s", got, want)
	}
}
