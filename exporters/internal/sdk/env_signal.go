package sdk

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
)

const otlpPrefix = "OTEL_EXPORTER_OTLP_"

// signal is the OTLP variables of traces or of metrics. Each setting, such as ENDPOINT, has a
// variable for the signal and a general one, and the first of those wins.
//
// Use it outside [Env.Apply], which hides the values that it must refuse.
type signal struct {
	env    *Env
	prefix string // of its own variables
	path   string // under the general endpoint, over HTTP
}

func (e *Env) traces() signal { return signal{e, otlpPrefix + "TRACES_", "v1/traces"} }

func (e *Env) metrics() signal { return signal{e, otlpPrefix + "METRICS_", "v1/metrics"} }

// get returns a setting that has a default to fall back on, or "" for that.
func (s signal) get(setting string) string {
	return cmp.Or(s.env.Get(s.prefix+setting), s.env.Get(otlpPrefix+setting))
}

// typed returns the variable that applies for a setting, valid or not. For where
// data goes and how it is protected, nothing may stand in for a bad value.
func (s signal) typed(setting string) (name, value string) {
	for _, name := range []string{s.prefix + setting, otlpPrefix + setting} {
		if value := typed(name); value != "" {
			return name, value
		}
	}
	return "", ""
}

func (s signal) hasEndpoint() bool {
	_, endpoint := s.typed("ENDPOINT")
	return endpoint != ""
}

// refuse notes that the variable for a setting turns the export off.
func (s signal) refuse(setting, want string) {
	name, value := s.typed(setting)
	s.env.complain(name, value, want, "The OTLP export that would use it is off")
}

// headers returns the headers, or refuses them.
func (s signal) headers() ([]pair, bool) {
	_, list := s.typed("HEADERS")
	headers, ok := parsePairs(list, isHeader)
	if !ok {
		s.refuse("HEADERS", "pairs without quotes, such as api-key=secret,tenant=shop")
	}
	return headers, ok
}

// tlsConfig loads the certificates, or refuses them. It returns nil if none is named.
func (s signal) tlsConfig() (*tls.Config, bool) {
	_, authority := s.typed("CERTIFICATE")
	_, certificate := s.typed("CLIENT_CERTIFICATE")
	_, key := s.typed("CLIENT_KEY")
	if authority == "" && certificate == "" && key == "" {
		return nil, true
	}
	config := new(tls.Config)
	if authority != "" {
		config.RootCAs = loadAuthorities(authority)
		if config.RootCAs == nil {
			s.refuse("CERTIFICATE", "the path of a readable PEM certificate, such as /etc/otel/ca.pem")
			return nil, false
		}
	}
	if certificate != "" || key != "" {
		client, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			s.refuseKeyPair(certificate, key)
			return nil, false
		}
		config.Certificates = []tls.Certificate{client}
	}
	return config, true
}

// loadAuthorities returns nil unless the file has a certificate.
func loadAuthorities(path string) *x509.CertPool {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(content) {
		return nil
	}
	return pool
}

// refuseKeyPair names the variable that is more likely at fault, of those that are set.
func (s signal) refuseKeyPair(certificate, key string) {
	unreadable := certificate != "" && !isPEMFile(certificate)
	if unreadable || key == "" {
		s.refuse("CLIENT_CERTIFICATE", "the path of a readable PEM certificate, with its key in "+otlpPrefix+"CLIENT_KEY")
	} else {
		s.refuse("CLIENT_KEY", "the path of a readable PEM key, with its certificate in "+otlpPrefix+"CLIENT_CERTIFICATE")
	}
}

func isPEMFile(path string) bool {
	content, err := os.ReadFile(path)
	if err != nil {
		return false
	}
	block, _ := pem.Decode(content)
	return block != nil
}
