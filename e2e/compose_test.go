package e2e

import (
	"maps"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
)

const serviceName = "shop"

// loadCompose reads docker-compose.yml with Docker Compose's own loader.
func loadCompose(t *testing.T) *types.Project {
	t.Helper()
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  root,
		ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(root, "docker-compose.yml")}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return project
}

func environmentOf(service types.ServiceConfig) map[string]string {
	return service.Environment.ToMapping()
}

func publishes(service types.ServiceConfig, published, target string) bool {
	return slices.ContainsFunc(service.Ports, func(p types.ServicePortConfig) bool {
		return p.Published == published && strconv.Itoa(int(p.Target)) == target
	})
}

func TestComposePublishesPortsOnLoopbackOnly(t *testing.T) {
	project := loadCompose(t)
	if got := slices.Sorted(maps.Keys(project.Services)); !slices.Equal(got, []string{"jaeger", serviceName}) {
		t.Fatalf("got the services %q", got)
	}
	for name, service := range project.Services {
		if service.NetworkMode != "" || service.Privileged || service.User != "" {
			t.Errorf("%s overrides its network, privileges or user", name)
		}
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes port %s on %q", name, port.Published, port.HostIP)
			}
		}
	}
}

func TestComposeRunsTheJaegerReleaseThatIsTestedHere(t *testing.T) {
	const image, module = "jaegertracing/jaeger:2.12.0", "github.com/jaegertracing/jaeger v1.75.0"
	if got := loadCompose(t).Services["jaeger"].Image; got != image {
		t.Errorf("got the image %s, want %s", got, image)
	}
	if pinned, err := os.ReadFile("jaeger/go.mod"); err != nil || !strings.Contains(string(pinned), module) {
		t.Errorf("jaeger/go.mod does not require %s, the source of that image (%v)", module, err)
	}
}

// The other tests replace these addresses, so only this one would notice a wrong one.
func TestComposeAddressesLeadToTheRightPorts(t *testing.T) {
	project := loadCompose(t)
	shop, env := project.Services[serviceName], environmentOf(project.Services[serviceName])

	want := map[string]string{overHTTP: "http://jaeger:4318", overGRPC: "http://jaeger:4317"}[env["OTEL_EXPORTER_OTLP_PROTOCOL"]]
	if got := env["OTEL_EXPORTER_OTLP_ENDPOINT"]; got != want || got == "" {
		t.Errorf("the endpoint is %q, want %q", got, want)
	}
	if _, ok := shop.DependsOn["jaeger"]; !ok {
		t.Error("the shop does not depend on Jaeger, which could then stop before the last flush")
	}
	ui, err := url.Parse(env["LOCKSPAN_JAEGER_URL"])
	if err != nil || ui.Hostname() != "localhost" || !publishes(project.Services["jaeger"], ui.Port(), "16686") {
		t.Errorf("LOCKSPAN_JAEGER_URL is %q, which is not where the UI is published", env["LOCKSPAN_JAEGER_URL"])
	}
	// The greeting prints the port that the service listens on, so both must be the same.
	addr := shop.Command[addrArgument(t, shop)]
	if host, port, err := net.SplitHostPort(addr); err != nil || host != "0.0.0.0" || !publishes(shop, port, port) {
		t.Errorf("-addr is %q, which the published ports %+v do not reach", addr, shop.Ports)
	}
}

func addrArgument(t *testing.T, shop types.ServiceConfig) int {
	t.Helper()
	i := slices.Index(shop.Command, "-addr") + 1
	if i == 0 || i == len(shop.Command) {
		t.Fatalf("the command %q has no -addr", shop.Command)
	}
	return i
}
