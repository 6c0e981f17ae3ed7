package patch

// An Echo has the whole pattern before any middleware runs, except that which was added with Pre.
func init() {
	observeRouter("echo", Patch{
		Package: "github.com/labstack/echo/v4",
		Files:   []string{echoFile},
		Edits: []Edit{
			{Old: "h = c.Handler()", New: "{old}; lockspanFound(r.Method, c)"},
			{Old: "h := c.Handler()", New: "{old}; lockspanFound(r.Method, c)"},
		},
	})
	observeRouter("echo", Patch{
		Package: "github.com/labstack/echo/v5",
		Edits: []Edit{
			{Old: "c.request.Pattern = rPath", New: "{old}; lockspanRouted(c.request.Method, rPath)"},
		},
	})
}

const echoFile = `package echo

// Only a route has a list of parameters, even if that is empty. Without one, older versions
// leave the request's own path in place of a pattern.
func lockspanFound(method string, c Context) {
	if found, ok := c.(*context); ok && found.pnames != nil {
		lockspanRouted(method, found.path)
	}
}
`
