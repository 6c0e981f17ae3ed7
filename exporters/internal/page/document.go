package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"io/fs"
	"strings"
	"sync"
)

//go:embed assets
var assets embed.FS

// document is the page with its styles and scripts inlined. It has no data in
// it, so nothing that the program says is ever parsed as HTML.
type document struct {
	html   []byte
	policy string // its Content-Security-Policy
}

var loadDocument = sync.OnceValue(func() document {
	style := join("assets/*.css")
	// The scripts share one scope. Only start, which comes last, runs at once.
	script := join("assets/*.js") + "start();\n"
	html := strings.NewReplacer(
		"<style></style>", "<style>"+style+"</style>",
		`<script type="module"></script>`, `<script type="module">`+script+"</script>",
	).Replace(join("assets/page.html"))
	directives := []string{
		"default-src 'none'",
		"script-src " + hashSource(script),
		"style-src " + hashSource(style),
		"connect-src 'self'",
		"img-src data:",
		"base-uri 'none'",
		"form-action 'none'",
		"frame-ancestors 'none'",
		"require-trusted-types-for 'script'",
	}
	return document{html: []byte(html), policy: strings.Join(directives, "; ")}
})

// join concatenates assets in the order of their names. Browsers hash text with
// Unix line ends, whichever kind the checkout has.
func join(pattern string) string {
	names, _ := fs.Glob(assets, pattern) // neither can fail on embedded files
	var b strings.Builder
	for _, name := range names {
		text, _ := assets.ReadFile(name)
		b.Write(text)
	}
	return strings.ReplaceAll(b.String(), "\r\n", "\n")
}

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
