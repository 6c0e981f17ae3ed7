package verdict

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	columns   = 100
	maxFrames = 8
	maxStacks = 24
	indent    = "    "
)

// fault is one report.
type fault struct {
	key    string // tells whether it has been reported before
	hangs  bool   // or else it is one of order
	title  string
	locks  []string // sorted
	stacks []stack

	// One of these ends it: why it is a fault for certain, or why it might not be.
	proof, doubt string
}

type stack struct {
	caption string
	frames  []callsite.Frame
	locks   bool // its first frame takes a lock
}

func (f *fault) add(frames []callsite.Frame, format string, args ...any) {
	f.stacks = append(f.stacks, stack{caption: fmt.Sprintf(format, args...), frames: frames})
}

// addUse is add for a stack that takes a lock.
func (f *fault) addUse(lock *probe.Lock, frames []callsite.Frame, format string, args ...any) {
	f.stacks = append(f.stacks, stack{fmt.Sprintf(format, args...), frames, len(frames) > 0})
	f.locks = set(append(f.locks, lock.Name()))
}

func set(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// names returns the locks as -accept takes them.
func (f *fault) names() string { return strings.Join(f.locks, ",") }

// list returns the locks as a sentence has them.
func (f *fault) list() string {
	names := make([]string, len(f.locks))
	for i, name := range f.locks {
		names[i] = `"` + name + `"`
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return names[0]
}

// accepted reports whether a comment or one of the flags accepts f.
func (f *fault) accepted(flags []string) bool {
	for _, s := range f.stacks {
		if s.locks && callsite.Accepted(s.frames[0]) {
			return true
		}
	}
	for _, flag := range flags {
		names := strings.Split(flag, ",")
		for i, name := range names {
			names[i] = strings.TrimSpace(name)
		}
		if slices.Equal(set(names), f.locks) {
			return true
		}
	}
	return false
}

func describe(goroutine int64, t *fact.Test) string {
	if t == nil {
		return fmt.Sprintf("goroutine %d", goroutine)
	}
	return fmt.Sprintf("goroutine %d of %s", goroutine, t.Name())
}

func quoted(lock *probe.Lock) string { return `"` + lock.Name() + `"` }

func locked(lock *probe.Lock, shared bool) string {
	if shared && lock.Traits().ReadWrite {
		return "a read lock of " + quoted(lock)
	}
	return quoted(lock)
}

func seconds(d time.Duration) string { return prose.Duration(d.Seconds() * 1000) }

func wrap(first, rest, text string) string { return prose.WrapTo(columns, first, rest, text) }

// text is the whole report.
func (f *fault) text(seed uint64) string {
	var b strings.Builder
	b.WriteString(wrap("lockspan: ", indent, f.title))
	for _, s := range f.stacks[:min(len(f.stacks), maxStacks)] {
		b.WriteString(wrap(indent, indent, s.caption))
		for _, frame := range shown(s.frames) {
			site := prose.Site(frame.Function, prose.Place(frame.File, frame.Line))
			b.WriteString(wrap(indent+indent, indent+indent+indent, site))
		}
	}
	if more := len(f.stacks) - maxStacks; more > 0 {
		b.WriteString(wrap(indent, indent, "and "+prose.Count(int64(more), "more stack")))
	}
	if f.doubt == "" {
		b.WriteString(wrap(indent, indent, f.proof))
	} else {
		const advice = " To accept it, put //lockspan:accept on one of the lines that lock, or pass"
		b.WriteString(wrap(indent, indent, f.doubt+advice))
		b.WriteString(pasteable(indent+indent, "-accept="+shellWord(f.names())))
	}
	if seed != 0 {
		b.WriteString(wrap(indent, indent, fmt.Sprintf("The schedule was shaken with -shake=%d.", seed)))
	}
	return b.String()
}

// reminder stands for the report of a hang whose fault has had one.
func (f *fault) reminder(t *fact.Test) string {
	who := "A goroutine"
	if t != nil {
		who = t.Name()
	}
	return wrap(indent, indent, who+" now hangs at "+f.list()+", by the fault that is reported above.")
}

// shown leaves out the calls that run every test.
func shown(frames []callsite.Frame) []callsite.Frame {
	for len(frames) > 1 && strings.HasPrefix(frames[len(frames)-1].Function, "testing.") {
		frames = frames[:len(frames)-1]
	}
	return frames[:min(len(frames), maxFrames)]
}

// shellWord escapes rather than quotes, so that a line can be continued anywhere.
func shellWord(s string) string {
	var b strings.Builder
	for _, r := range prose.Clean(s) {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_.,/-", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// pasteable breaks a long word as a shell allows.
func pasteable(first, word string) string {
	var b strings.Builder
	line := first
	for _, r := range word {
		if prose.Width(line) >= columns-3 && !strings.HasSuffix(line, `\`) {
			b.WriteString(line + "\\\n")
			line = ""
		}
		line += string(r)
	}
	return b.String() + line + "\n"
}
