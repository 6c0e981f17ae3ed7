# An OpenTelemetry Collector that keeps both sides of lock contention, the
# waiter's trace and the holder's, and slow requests. It drops every other trace.
#
#   COLLECTOR_GRPC=0.0.0.0:4317 COLLECTOR_HTTP=0.0.0.0:4318 BACKEND=jaeger:4317 \
#     otelcol-contrib --config tail-sampling.yaml
#
# The sampler judges each trace alone and follows no links. Both sides survive
# because each has a span of its own: lock.wait in one, lock.hold in the other.
#
# - Services must sample every request, as they do by default.
# - All spans of a trace must reach the same collector. With several, put the
#   loadbalancing exporter in front of them.
# - Set the threshold in the services, with LOCKSPAN_MIN_WAIT. One that was set
#   here could keep a long wait and drop the short holds that added up to it.
#   A hold shorter than LOCKSPAN_MIN_WAIT has no span, so its trace is dropped
#   even if a wait names it.

receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:COLLECTOR_GRPC:-localhost:4317}
      http:
        endpoint: ${env:COLLECTOR_HTTP:-localhost:4318}

processors:
  tail_sampling:
    # Counted from the arrival of a trace's first span. A lock span is sent when
    # its wait or hold ends, and one that comes after the decision cannot change
    # it, so this should outlast your slowest request.
    decision_wait: 30s
    # Traces held in memory: at least decision_wait times the traces per second.
    num_traces: 100000
    # Keeps the late spans of a trace that was kept.
    decision_cache:
      sampled_cache_size: 500000
    # A trace is kept if any policy matches. Add your own beside these, such as
    # status_code for errors or probabilistic for a baseline.
    policies:
      - name: waiters
        type: ottl_condition
        ottl_condition:
          error_mode: ignore
          span:
            - IsMatch(span.name, "^lock\\.(wait|summary|stall|deadlock|order) ")
      - name: slow requests
        type: ottl_condition
        ottl_condition:
          error_mode: ignore
          span:
            - span.attributes["lock.request.duration_ms"] != nil
      # At LOCKSPAN_DETAIL=all, a hold that blocked nobody has a span too.
      - name: holders
        type: numeric_attribute
        numeric_attribute:
          key: lock.waiters_blocked
          min_value: 1

exporters:
  otlp:
    endpoint: ${env:BACKEND}
    tls:
      insecure: true # remove this if the backend has TLS

service:
  pipelines:
    traces:
      receivers: [otlp]
      processors: [tail_sampling]
      exporters: [otlp]
