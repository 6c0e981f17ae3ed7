package spans

// recent is a map that remembers at least the last maxRecent keys that were put, and at most twice as many.
type recent[K comparable, V any] struct{ newer, older map[K]V }

const maxRecent = 2048

func (r *recent[K, V]) put(key K, value V) {
	if r.newer == nil || len(r.newer) == maxRecent {
		r.older = r.newer
		r.newer = make(map[K]V)
	}
	r.newer[key] = value
}

func (r *recent[K, V]) get(key K) (value V, found bool) {
	if value, found = r.newer[key]; found {
		return value, true
	}
	value, found = r.older[key]
	return value, found
}

func (r *recent[K, V]) remove(key K) {
	delete(r.newer, key)
	delete(r.older, key)
}
