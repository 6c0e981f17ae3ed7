package globals

import (
	"reflect"
	"sync"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/lockspan/lockspan/exporters/internal/providers"
)

// setFallbackPropagator has p serve until the program sets a propagator, and reports false
// if this release of OpenTelemetry does not allow that.
//
// The global placeholder passes its calls to the first propagator that is set, for good,
// so setting p would cut off from the program's all who have obtained it. Instead p takes
// the place of the no-op that the placeholder uses until then.
func setFallbackPropagator(p propagation.TextMapPropagator) bool {
	placeholder := otel.GetTextMapPropagator()
	if !providers.IsPlaceholder(placeholder) {
		return true // the program has set one already
	}
	mutex, hasMutex := fieldOf(placeholder, "mtx").(sync.Locker)
	noop, hasNoop := fieldOf(placeholder, "noop").(*propagation.TextMapPropagator)
	if !hasMutex || !hasNoop {
		return false
	}
	mutex.Lock()
	defer mutex.Unlock()
	*noop = p
	return true
}

// fieldOf returns a pointer to a field of the struct that pointer points to, or nil.
func fieldOf(pointer any, name string) any {
	value := reflect.Indirect(reflect.ValueOf(pointer))
	if value.Kind() != reflect.Struct {
		return nil
	}
	field := value.FieldByName(name)
	if !field.CanAddr() {
		return nil
	}
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface()
}
