package otelenv

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
)

const otlpPrefix = "OTEL_EXPORTER_OTLP_"

// Signal is the OTLP variables of traces or of metrics. Use it outside
// [Env.Apply], which hides the values that it must refuse.
type Signal struct {
	env  *Env
	name string
}

// Traces returns the OTLP variables for spans.
func (e *Env) Traces() Signal { return Signal{e, "TRACES"} }

// Metrics returns the OTLP variables for metrics.
func (e *Env) Metrics() Signal { return Signal{e, "METRICS"} }

// Get returns a setting that has a default to fall back on, or "" for that.
func (s Signal) Get(setting string) string {
	return cmp.Or(s.env.Get(otlpPrefix+s.name+"_"+setting), s.env.Get(otlpPrefix+setting))
}

// Typed returns the variable that applies for a setting, valid or not. For where
// data goes and how it is protected, nothing may stand in for a bad value.
func (s Signal) Typed(setting string) (name, value string) {
	for _, name := range []string{otlpPrefix + s.name + "_" + setting, otlpPrefix + setting} {
		if value := typed(name); value != "" {
			return name, value
		}
	}
	return "", ""
}

// Refuse notes that the variable for a setting turns the export off.
func (s Signal) Refuse(setting, want string) {
	name, value := s.Typed(setting)
	s.env.Complain(name, value, want, "The OTLP export that would use it is off")
}

// Notice notes something else about the signal's variables.
func (s Signal) Notice(text string) { s.env.Notice(text) }

// Headers returns the headers, or refuses them.
func (s Signal) Headers() ([]Pair, bool) {
	_, list := s.Typed("HEADERS")
	headers, ok := parsePairs(list, isHeader)
	if !ok {
		s.Refuse("HEADERS", "pairs without quotes, such as api-key=secret,tenant=shop")
	}
	return headers, ok
}

// TLS loads the certificates, or refuses them. It returns nil if none is named.
func (s Signal) TLS() (*tls.Config, bool) {
	_, authority := s.Typed("CERTIFICATE")
	_, certificate := s.Typed("CLIENT_CERTIFICATE")
	_, key := s.Typed("CLIENT_KEY")
	if authority == "" && certificate == "" && key == "" {
		return nil, true
	}
	config := new(tls.Config)
	if authority != "" {
		config.RootCAs = x509.NewCertPool()
		if content, err := os.ReadFile(authority); err != nil || !config.RootCAs.AppendCertsFromPEM(content) {
			s.Refuse("CERTIFICATE", "the path of a readable PEM certificate, such as /etc/otel/ca.pem")
			return nil, false
		}
	}
	if certificate == "" && key == "" {
		return config, true
	}
	pair, err := tls.LoadX509KeyPair(certificate, key)
	if err == nil {
		config.Certificates = []tls.Certificate{pair}
		return config, true
	}
	if _, readable := cleanPEMPath(certificate); key == "" || certificate != "" && !readable {
		s.Refuse("CLIENT_CERTIFICATE", "the path of a readable PEM certificate, with its key in "+otlpPrefix+"CLIENT_KEY")
	} else {
		s.Refuse("CLIENT_KEY", "the path of a readable PEM key, with its certificate in "+otlpPrefix+"CLIENT_CERTIFICATE")
	}
	return nil, false
}

func cleanPEMPath(path string) (string, bool) {
	content, err := os.ReadFile(path)
	block, _ := pem.Decode(content)
	return path, err == nil && block != nil
}
