package report

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// exitOverLimit is the exit code if -fail-over is exceeded.
const exitOverLimit = 3

// limitCheck is the answer to -fail-over.
type limitCheck struct {
	Limit  millis      `json:"limit_ms"`
	Failed bool        `json:"failed"`
	Over   []overLimit `json:"routes"`
}

type overLimit struct {
	Name   string `json:"name"`
	Behind millis `json:"behind_ms"`
}

func parseLimit(text string) (*time.Duration, error) {
	limit, err := time.ParseDuration(strings.ToLower(strings.TrimSpace(text)))
	if err != nil || limit < 0 {
		return nil, errors.New("want a duration with a unit that is not negative, such as 5ms")
	}
	return &limit, nil
}

// checkLimit refuses a log with no requests, which would otherwise pass whatever had happened.
func checkLimit(limit time.Duration, all []routeJSON) (*limitCheck, error) {
	if len(all) == 0 {
		return nil, errors.New("-fail-over has nothing to check: " + whyNoRequests)
	}
	c := &limitCheck{Limit: millisOf(limit), Over: []overLimit{}}
	for _, r := range all {
		if r.Behind > c.Limit {
			c.Failed = true
			c.Over = append(c.Over, overLimit{r.Name, r.Behind})
		}
	}
	return c, nil
}

func (c *limitCheck) print(p *printer) {
	if !c.Failed {
		p.heading(fmt.Sprintf("No route's requests waited behind others for more than %s each, on average.", c.Limit))
		return
	}
	p.heading(fmt.Sprintf("Over the limit of %s:", c.Limit))
	for _, r := range c.Over {
		p.item(fmt.Sprintf("%s requests waited behind others for %s each, on average.", r.Name, r.Behind))
	}
}
