package fromenv

import (
	"context"
	"os"
	"path/filepath"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// Resource has only the SDK's own schema URL, so it cannot conflict with the
// version of the SDK that the service builds with. All its values are strings.
func Resource(ctx context.Context, env *otelenv.Env) *resource.Resource {
	const serviceName = attribute.Key("service.name")
	detected, _ := resource.New(ctx, resource.WithTelemetrySDK(), resource.WithHost()) // a host may have no name
	attributes := append(detected.Attributes(), serviceName.String(filepath.Base(os.Args[0])))
	for _, p := range otelenv.Attributes() {
		attributes = append(attributes, attribute.String(p.Key, settings.Tidy(p.Value)))
	}
	if name := env.Get("OTEL_SERVICE_NAME"); name != "" {
		attributes = append(attributes, serviceName.String(name))
	}
	return resource.NewWithAttributes(detected.SchemaURL(), spans.Repair(attributes)...) // the last value of a key wins
}
