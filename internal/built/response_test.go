package built

import (
	"strings"
	"testing"
)

// told is a request that notes what it is told.
type told []string

func (t *told) Answered() { *t = append(*t, "answered") }
func (t *told) Streams()  { *t = append(*t, "streams") }
func (t *told) Done()     { *t = append(*t, "done") }

func TestAResponseTellsItsRequestOnceHowItsTimeEnds(t *testing.T) {
	page := Header{"Content-Type": {"text/html"}}
	events := Header{"Content-Type": {"Text/Event-Stream ; charset=utf-8"}}
	for _, c := range []struct {
		name, method string
		handle       func(*Response)
		last         Header // as the handler leaves it
		want         string
	}{
		{"written", "GET", func(r *Response) { r.Sends(page) }, page, "done"},
		{"flushed twice", "GET", func(r *Response) { r.Flushes(page); r.Flushes(page) }, page, "answered done"},
		{"events", "GET", func(r *Response) { r.Flushes(events) }, events, "streams done"},
		{"events unflushed", "GET", func(r *Response) { r.Sends(events) }, events, "streams done"},
		{"events unwritten", "GET", func(*Response) {}, events, "streams done"},
		{"type set too late", "GET", func(r *Response) { r.Sends(page) }, events, "done"},
		{"hijacked", "GET", (*Response).Streams, nil, "streams done"},
		{"a connection of HTTP/2", "PRI", (*Response).Streams, nil, ""},
	} {
		var got told
		earlier := Server.Swap(&Requests{Serves: func(string, string) Request { return &got }})
		var r Response
		r.Begins(c.method, nil)
		c.handle(&r)
		r.Sends(c.last)
		r.Ends()
		r.Flushes(c.last) // as a server of HTTP/2 does
		Server.Store(earlier)
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: told %q, want %q", c.name, got, c.want)
		}
	}
}
