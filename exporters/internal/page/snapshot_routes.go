package page

import "time"

// This file has the JSON form of routes and requests. The rules are those of [snapshot].

// verdict is what to fix first, in the words of "lockspan report".
type verdict struct {
	Headline string   `json:"headline"`
	Details  []string `json:"details"`
	Counts   string   `json:"counts"` // a sentence
	Slow     int64    `json:"slow"`   // requests

	// The rest is empty if no request was slow, or no cause stands out.
	Kind    string  `json:"kind"`    // code, saturated or cpu
	Site    frame   `json:"site"`    // if the kind is code
	Route   string  `json:"route"`   // that loses most to it
	Culprit string  `json:"culprit"` // as in the causes of that route
	Share   float64 `json:"share"`   // of the time of that route's slow requests
}

// route is the requests of one name.
type route struct {
	Name     string `json:"name"`
	Count    int64  `json:"count"`
	Slow     int64  `json:"slow"`
	Stuck    int64  `json:"stuck"`     // of the slow ones, whether or not they have since ended
	StuckNow int    `json:"stuck_now"` // whatever the period; up to 256 in all routes
	Time     millis `json:"time_ms"`
	SlowTime millis `json:"slow_time_ms"`
	Examined millis `json:"examined_ms"` // the part of SlowTime on which the shares rest
	P50      millis `json:"p50_ms"`
	P99      millis `json:"p99_ms"`
	Longest  millis `json:"longest_ms"`
	LockWait millis `json:"lock_wait_ms"` // of the requests that were not slow
	Remark   string `json:"remark"`       // if it looks like a long poll

	// These three divide SlowTime.
	Culprits    []culprit `json:"culprits"` // largest first
	Others      share     `json:"others"`   // of the culprits that are not listed
	Unexplained share     `json:"unexplained"`

	Requests []slowRequest `json:"requests"`
}

// share is a part of the time of a route's slow requests.
type share struct {
	Share   float64 `json:"share"`   // from 0 to 1
	Percent string  `json:"percent"` // rounded as in the verdict
}

// culprit is the causes of a route that come down to the same code.
type culprit struct {
	share
	Time     millis        `json:"time_ms"`
	Causes   []causeShare  `json:"causes"`   // the largest few; the first speaks for all
	Requests []slowRequest `json:"requests"` // the one that lost most to it, if that was kept
}

type causeShare struct {
	requestCause
	share
}

// requestCause is a [trace.Cause].
type requestCause struct {
	Culprit     string   `json:"culprit"` // an id, which all causes of one culprit have
	Site        frame    `json:"site"`    // empty if no one function is to blame
	Waiter      frame    `json:"waiter"`
	State       string   `json:"state"`
	Doing       string   `json:"doing"` // that state in words
	Behind      bool     `json:"behind"`
	Holds       string   `json:"holds"`
	Depth       int      `json:"depth"`
	Phrase      string   `json:"phrase"`      // completes "the time was spent"
	Explanation []string `json:"explanation"` // sentences about Site
}

// slowRequest is one request's timeline. Its parts and Unexplained add up to its Duration.
type slowRequest struct {
	ID          int64     `json:"id"` // stays the same while it is stuck, and when it ends
	actor                 // without a stack
	Role        string    `json:"role"`  // why it is listed: stuck, slowest, latest or worst
	State       state     `json:"state"` // active while it is stuck
	Start       time.Time `json:"start"`
	Duration    millis    `json:"duration_ms"` // at its last record, if it has not ended
	Parts       []part    `json:"parts"`       // largest first
	Unexplained millis    `json:"unexplained_ms"`
}

// part is the time that a request lost to one cause. It lies within its extent, and need not fill that.
type part struct {
	requestCause
	Duration millis `json:"duration_ms"`
	Offset   millis `json:"offset_ms"` // from the start of the request
	Extent   millis `json:"extent_ms"`
	By       actor  `json:"by"` // only the request that Site worked for, if that was another
}
