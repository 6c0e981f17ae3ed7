package declare

import (
	"strings"
	"testing"
)

const layouts = `package p
import ("example.com/other"; "sync"; "sync/atomic"; "unsafe")
type (
	first   struct{ sync.Mutex; n int }
	second  struct{ n int; mu sync.Mutex; buf [8]byte }
	defined sync.Mutex
	outer   struct{ n int; inner *second }
	user    struct{ conn *other.Conn; cond sync.Cond; other.Message; n atomic.Int32 }
)
var (a *first; b *second; c *other.Conn; plain *other.Plain; raw unsafe.Pointer)
`

func TestCodeThatReliesOnTheLayoutOfALockIsFound(t *testing.T) {
	const (
		inside   = "own looks inside a lock"
		casts    = "own casts a type that has a lock"
		measures = "own measures a type that has a lock"
	)
	for code, want := range map[string]string{
		"var _ = (*int32)(unsafe.Pointer(&b.mu))":                 inside,
		"var _ = (*int32)(unsafe.Pointer(a))":                     inside,
		"var _ = (*int32)(unsafe.Pointer(new(defined)))":          inside,
		"var _ = (*struct{ state int32 })(unsafe.Pointer(&b.mu))": inside,
		"var _ = (*first)(unsafe.Pointer(&b.buf))":                inside,
		"var _ = (*second)(unsafe.Pointer(plain))":                inside,
		"var _ = (*second)(raw)":                                  casts,
		"var _ = (*[4]second)(raw)":                               casts,
		"var _ = (*outer)(raw)":                                   casts,
		"var _ = unsafe.Add(unsafe.Pointer(b), 16)":               casts,
		"var _ = uintptr(unsafe.Pointer(&b.mu)) + 4":              casts,
		"var _ [64 - unsafe.Sizeof(*b)]byte":                      measures,
		"const _ = unsafe.Offsetof(b.buf)":                        measures,
		"func add(*outer)":                                        "own shares a lock with assembly",
		"//go:linkname env syscall.envLock\nvar env sync.Mutex":   "own shares a lock with package syscall",
		"var _ = (*[4]int)(unsafe.Pointer(c))":                    "looks inside a lock",

		"var _ = (*int)(unsafe.Pointer(b))":                                "",
		"var _ = (*sync.Mutex)(unsafe.Pointer(a))":                         "",
		"var _ = (*second)(unsafe.Pointer(c))":                             "", // both are swapped
		"var _ = (*user)(raw)":                                             "",
		"var _ = unsafe.Pointer(&b.buf)":                                   "",
		"var _ = uintptr(unsafe.Pointer(a)) < uintptr(unsafe.Pointer(b))":  "",
		"const _ = unsafe.Sizeof(b)":                                       "",
		"func sum([]byte) int":                                             "",
		"//go:linkname mu example.com/other.mu\nvar mu sync.Mutex":         "",
		"var _ = (*int32)(unsafe.Pointer(undeclared))":                     "",
		"type bad struct{ bad bad }; var _ = (*bad)(raw)":                  "",
		"type deep[T any] struct{ *deep[[]T] }; var _ = (*deep[int])(raw)": "",
	} {
		var got []string
		for _, r := range check(t, "p", layouts+code).LayoutUses(func(path string) bool { return path == "syscall" }) {
			_, what, _ := strings.Cut(r.Why, " ")
			if r.Own {
				what = "own " + what
			}
			got = append(got, what)
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %q, want %q", code, got, want)
		}
	}
}

func TestWhatASwapCouldMisalignIsFound(t *testing.T) {
	const (
		field    = "p.go:2 has a 64-bit field that could lose its alignment"
		exported = "p.go:2 exports a type that could move an importer's 64-bit fields"
	)
	for code, want := range map[string]string{
		"type t struct{ m *int; mu sync.Mutex; size int; hits int64 }":          field,
		"var v struct{ m *int; mu sync.Mutex; sums struct{ n [2]uint64 } }":     field,
		"type in struct{ sync.Mutex }; type t struct{ in; n int; hits uint64 }": field,
		"type t[V any] struct{ mu sync.Mutex; n int; v V }":                     field,
		"type T struct{ mu sync.Mutex }":                                        exported,
		"type NoCopy [0]sync.Mutex":                                             exported,

		"type t struct{ hits int64; mu sync.Mutex; n int }":        "",
		"type t struct{ mu *sync.Mutex; hits int64 }":              "",
		"type T struct{ mu sync.Mutex; n int; hits atomic.Int64 }": "",
	} {
		source := "package p; import (\"sync\"; \"sync/atomic\")\n" + code
		if got := check(t, "p", source).Misaligns(); got != want {
			t.Errorf("%s: got %q, want %q", code, got, want)
		}
	}
}
