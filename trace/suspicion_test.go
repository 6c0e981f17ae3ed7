package trace

import "github.com/lockspan/lockspan/internal/suspicion"

func init() {
	suspicion.Of = func(contention any) []string { return contention.(*Contention).Suspicions() }
}
