package built

import "strings"

// Response is a field of an HTTP server's response, and tells its request what the handler does.
// Like the response, it is for one goroutine at a time. The zero Response tells nobody.
//
// It reads the response's header only until that is sent, when the server reads it too. Later the
// handler may be adding trailers to it, while another goroutine flushes.
type Response struct {
	request Request
	timed   bool // there is a request, and its time has not ended
	sent    bool // the header
}

// Header is an http.Header. Its keys are in canonical form.
type Header = map[string][]string

// Begins comes before the handler, with the request's method and header.
func (r *Response) Begins(method string, header Header) {
	server := Server.Load()
	if server == nil || method == "PRI" { // that opens a connection of HTTP/2, whose streams are the requests
		return
	}
	r.request = server.Serves(method, firstValue(header, "Traceparent"))
	r.timed = r.request != nil
}

// Sends is for the response's header, once that is final, as it is when the handler returns. Later calls do nothing.
func (r *Response) Sends(header Header) {
	if !r.timed || r.sent {
		return
	}
	r.sent = true
	if isEventStream(firstValue(header, "Content-Type")) {
		r.Streams()
	}
}

// Flushes is for a handler that sends what it has written. Its client has an answer from then on.
func (r *Response) Flushes(header Header) {
	r.Sends(header)
	if r.timed {
		r.timed = false
		r.request.Answered()
	}
}

// Streams is for a response that turns out to be a stream, or whose connection is hijacked.
func (r *Response) Streams() {
	if r.timed {
		r.timed = false
		r.request.Streams()
	}
}

// Ends comes after the handler, on its goroutine, even if that has panicked. The server does not read
// the header then, and a goroutine that the handler has left may still be writing it.
func (r *Response) Ends() {
	r.timed = false
	if r.request != nil {
		r.request.Done()
	}
}

func firstValue(header Header, key string) string {
	if values := header[key]; len(values) > 0 {
		return values[0]
	}
	return ""
}

func isEventStream(contentType string) bool {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.EqualFold(strings.TrimSpace(mediaType), "text/event-stream")
}
