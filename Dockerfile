# The sample service, for docker-compose.yml.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -o lockspan ./cmd/lockspan
# A plain "go build" works too, but then only the waits for locks are explained.
RUN CGO_ENABLED=0 ./lockspan go build -trimpath -o shop ./examples/service

FROM scratch
# For an OTLP endpoint that uses https.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/shop /shop
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/shop"]
