package patch

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The runtime copies its intervals into runtimelink's, and the linker checks no types.

// addedToRuntime returns the declarations of the timelines' files. Those that need the rest of the runtime are invalid.
func addedToRuntime(t *testing.T) *types.Scope {
	t.Helper()
	positions := token.NewFileSet()
	var files []*ast.File
	for _, text := range []string{timelineFile, intervalsFile, tokensFile} {
		file, err := parser.ParseFile(positions, "", text, 0)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	config := types.Config{IgnoreFuncBodies: true, Error: func(error) {}}
	added, _ := config.Check("runtime", positions, files, nil)
	return added.Scope()
}

// layoutOfSource has a line for each number in a type, with its name, offset and kind.
func layoutOfSource(name string, offset int64, of types.Type) (lines string) {
	sizes := types.SizesFor("gc", runtime.GOARCH)
	switch of := of.Underlying().(type) {
	case *types.Struct:
		var fields []*types.Var
		for field := range of.NumFields() {
			fields = append(fields, of.Field(field))
		}
		for i, within := range sizes.Offsetsof(fields) {
			lines += layoutOfSource(name+"."+fields[i].Name(), offset+within, fields[i].Type())
		}
	case *types.Array:
		lines = layoutOfSource(fmt.Sprintf("%s[%d]", name, of.Len()), offset, of.Elem())
	default:
		lines = fmt.Sprintln(name, offset, of)
	}
	return lines
}

// layoutOfMirror is layoutOfSource for a compiled type.
func layoutOfMirror(name string, offset uintptr, of reflect.Type) (lines string) {
	switch of.Kind() {
	case reflect.Struct:
		for _, field := range reflect.VisibleFields(of) {
			lines += layoutOfMirror(name+"."+field.Name, offset+field.Offset, field.Type)
		}
	case reflect.Array:
		lines = layoutOfMirror(fmt.Sprintf("%s[%d]", name, of.Len()), offset, of.Elem())
	default:
		lines = fmt.Sprintln(name, offset, of.Kind())
	}
	return lines
}

func TestTheRuntimesTypesHaveTheLayoutOfTheirMirrors(t *testing.T) {
	added := addedToRuntime(t)
	for _, value := range []any{runtimelink.Interval{}, runtimelink.Token{}, runtimelink.Channel{}} {
		mirror := reflect.TypeOf(value)
		original := added.Lookup("lockspan" + mirror.Name())
		if original == nil {
			t.Fatal("the runtime has no", mirror.Name())
		}
		got := layoutOfMirror(mirror.Name(), 0, mirror)
		want := layoutOfSource(mirror.Name(), 0, original.Type())
		if got != want || !strings.Contains(got, "uint32") {
			t.Errorf("runtimelink has:\n%sthe runtime has:\n%s", got, want)
		}
	}
}

func TestTheRuntimesConstantsMeanTheSameToItsReader(t *testing.T) {
	added := addedToRuntime(t)
	valueOf := func(name string) int64 {
		declared, ok := added.Lookup("lockspan" + name).(*types.Const)
		if !ok {
			t.Fatal("the runtime has no constant", name)
		}
		value, _ := constant.Int64Val(declared.Val())
		return value
	}
	for name, mirror := range map[string]int64{
		"ByTimer":          int64(runtimelink.ByTimer),
		"Parked":           int64(runtimelink.Parked),
		"Interrupted":      int64(runtimelink.Interrupted),
		"InSystemCall":     int64(runtimelink.InSystemCall),
		"UndoneBySame":     int64(runtimelink.SameGoroutine),
		"UndoneByChild":    int64(runtimelink.ItsChild),
		"UndoneByStranger": int64(runtimelink.Stranger),
		"UndoneBy":         int64((^runtimelink.Side(0)).UndoneBy()),
	} {
		if valueOf(name) != mirror {
			t.Errorf("%s is %d in the runtime, and %d in runtimelink", name, valueOf(name), mirror)
		}
	}
	if unit := runtimelink.Stamp(1).Sub(0); unit != 1<<valueOf("StampShift") {
		t.Errorf("a stamp is read as %d ns", unit)
	}
	if !runtimelink.TokenID(valueOf("Handed")).Handed() {
		t.Error("a token that was handed on is not read as that")
	}
	if !runtimelink.TokenID(valueOf("IsAwaited") << valueOf("RankShift")).IsJob() {
		t.Error("a receive from a channel that has had waiters is not read as a job")
	}
	if ignored := ^(^runtimelink.TokenID(0)).Operation(); int64(ignored) != valueOf("Flags")&^valueOf("BySend") {
		t.Errorf("an operation is read without the bits %b", ignored)
	}
}
