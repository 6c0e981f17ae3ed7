# Jaeger, and the sample shop sending itself traffic.
#
#   docker compose up
#
# Traces:      http://localhost:16686 (service "shop")
# Live locks:  http://localhost:8080/debug/locks/
#
# Nothing here asks for a password, so ports are published on loopback only.
name: lockspan

services:
  # The image sets JAEGER_LISTEN_HOST=0.0.0.0, so the shop can reach its OTLP
  # receivers with no configuration. Traces are kept in memory.
  jaeger:
    image: jaegertracing/jaeger:2.12.0
    ports:
      - "127.0.0.1:16686:16686" # UI and query API
      - "127.0.0.1:4317:4317" # OTLP/gRPC, for a service of your own
      - "127.0.0.1:4318:4318" # OTLP/HTTP, likewise

  shop:
    build: .
    # A published port cannot reach the container's own loopback.
    command: ["-addr", "0.0.0.0:8080"]
    environment:
      OTEL_SERVICE_NAME: shop
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
      OTEL_EXPORTER_OTLP_PROTOCOL: http/protobuf
      # The browser follows this one, from outside the containers' network.
      LOCKSPAN_JAEGER_URL: http://localhost:16686
    ports:
      - "127.0.0.1:8080:8080"
    # Also stops the shop first, so that its last spans have somewhere to go.
    depends_on: [jaeger]
    # Log lines as text. Remove this for JSON.
    tty: true
    read_only: true
    cap_drop: [ALL]
