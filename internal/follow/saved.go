package follow

// SavedRequest saves the request that a goroutine was in at one moment, and can still tell it once the
// request has ended. A pool's permit needs that, since it can outlast the request that took it.
//
// Each implementation is a single pointer, so making one allocates nothing.
type SavedRequest interface {
	Request() Request

	// IsRecording reports false. It is there so that a hold can carry this as its probe.Span.
	IsRecording() bool
}

// SaveRunning saves what [Running] would return for the calling goroutine, whose id is given.
func SaveRunning(goroutine int64) SavedRequest {
	n := topOf(goroutine)
	if n == nil {
		inherited := OwnInheritance().node().inheritedBy(goroutine)
		return savedInherited{savedOwn{inherited.nearestOpen()}}
	}
	if !n.isOpen() {
		return savedOwn{}
	}
	return savedOwn{n}
}

// savedOwn is a node of the goroutine's own stack, or nil for no request.
type savedOwn struct{ node *node }

func (savedOwn) IsRecording() bool { return false }

func (s savedOwn) Request() Request {
	if s.node == nil {
		return Request{}
	}
	// If the whole request is over, it is named after its root, although that has ended too.
	outermost := s.node.outermostOpen()
	for outermost.has(ended) && outermost.parent != nil {
		outermost = outermost.parent
	}
	return s.node.requestNamedAfter(outermost)
}

// savedInherited is a node that the goroutine had inherited.
type savedInherited struct{ savedOwn }

func (s savedInherited) Request() Request {
	r := s.savedOwn.Request()
	r.Inherited = r.Known()
	return r
}
