package logs

import (
	"fmt"
	"io"
	"strings"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

type console struct {
	fixedLevel
	out   io.Writer
	color bool
}

// Console writes sentences for a person, without what only a program would read.
func Console(out io.Writer, level zerolog.Level, color bool) Output {
	return &console{fixedLevel(level), out, color}
}

var badges = map[zerolog.Level]struct {
	text  string
	color int // an ANSI code
}{
	zerolog.TraceLevel: {"TRC", 34}, zerolog.DebugLevel: {"DBG", 39}, zerolog.InfoLevel: {"INF", 32},
	zerolog.WarnLevel: {"WRN", 33}, zerolog.ErrorLevel: {"ERR", 31},
}

func (c *console) write(e *entry) {
	if !c.enabled(e.threshold()) {
		return
	}
	badge := badges[e.level]
	s := speech{heading: LocalNow().Format("15:04:05.000 ") + badge.text + " " + e.message + " "}
	e.tell(&s)
	if e.request.HasTraceID() {
		s.add(traceOf(e.request))
	}
	text := s.String()
	if c.color {
		colored := fmt.Sprintf("\x1b[%dm%s\x1b[0m", badge.color, badge.text)
		text = strings.Replace(text, badge.text, colored, 1)
	}
	_, _ = io.WriteString(c.out, text) // it is standard error, so there is nobody to tell
}

// speech is one entry's paragraphs. All that follows the heading is cleaned and
// indented, so no name can move the cursor or pass for an entry of its own.
type speech struct {
	heading    string
	paragraphs []paragraph
}

type paragraph struct {
	text    string
	isFrame bool
}

// say begins a paragraph.
func (s *speech) say(format string, args ...any) {
	s.paragraphs = append(s.paragraphs, paragraph{text: fmt.Sprintf(format, args...)})
}

// add continues the last paragraph, or begins one after a stack.
func (s *speech) add(text string) {
	if last := &s.paragraphs[len(s.paragraphs)-1]; last.isFrame {
		s.say("%s", text)
	} else {
		last.text += " " + text
	}
}

func (s *speech) stack(frames []trace.Site) {
	for _, frame := range frames {
		s.paragraphs = append(s.paragraphs, paragraph{frame.String(), true})
	}
}

func (s *speech) String() string {
	const indent = "    "
	var b strings.Builder
	for i, p := range s.paragraphs {
		switch {
		case i == 0:
			b.WriteString(prose.Wrap(s.heading, indent, p.text))
		case p.isFrame:
			b.WriteString(prose.Wrap(indent+indent, indent+indent+indent, p.text))
		default:
			b.WriteString(prose.Wrap(indent, indent, p.text))
		}
	}
	return b.String()
}
