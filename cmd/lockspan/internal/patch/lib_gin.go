package patch

// An Engine has the whole pattern before any middleware runs.
func init() {
	observeRouter("gin", Patch{
		Package: "github.com/gin-gonic/gin",
		Edits: []Edit{
			{Old: "c.fullPath = value.fullPath", New: "{old}; lockspanRouted(httpMethod, c.fullPath)"},
		},
	})
}
