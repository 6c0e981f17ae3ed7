# The parts of Jaeger's built-in configuration that the tests use. The rest would
# listen on fixed ports.
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:COLLECTOR_GRPC}
      http:
        endpoint: ${env:COLLECTOR_HTTP}

exporters:
  jaeger_storage_exporter:
    trace_storage: memory

extensions:
  jaeger_storage:
    backends:
      memory:
        memory:
          max_traces: 100000
  jaeger_query:
    storage:
      traces: memory
    enable_tracing: false # or it sends spans of its own to port 4317
    http:
      endpoint: ${env:QUERY_HTTP}
    grpc:
      endpoint: ${env:QUERY_GRPC}

service:
  extensions: [jaeger_storage, jaeger_query]
  pipelines:
    # With no batch processor, a span can be queried once its export has
    # returned. That lets a test conclude that one is absent.
    traces:
      receivers: [otlp]
      exporters: [jaeger_storage_exporter]
