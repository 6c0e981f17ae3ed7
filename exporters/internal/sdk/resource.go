package sdk

import (
	"context"
	"os"
	"path/filepath"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// newResource describes the process. It has only the SDK's own schema URL, so it cannot conflict
// with the version of the SDK that the program builds with. All its values are strings.
func newResource(ctx context.Context, env *Env) *resource.Resource {
	const serviceName = attribute.Key("service.name")
	detected, _ := resource.New(ctx, resource.WithTelemetrySDK(), resource.WithHost()) // a host may have no name
	attributes := append(detected.Attributes(), serviceName.String(programName()))
	for _, p := range resourceAttributes() {
		attributes = append(attributes, attribute.String(p.key, settings.Tidy(p.value)))
	}
	if name := env.Get("OTEL_SERVICE_NAME"); name != "" {
		attributes = append(attributes, serviceName.String(name))
	}
	return resource.NewWithAttributes(detected.SchemaURL(), spans.Repair(attributes)...) // the last value of a key wins
}

// programName allows for a program that has emptied os.Args.
func programName() string {
	if len(os.Args) == 0 {
		return "unknown_service"
	}
	return filepath.Base(os.Args[0])
}
