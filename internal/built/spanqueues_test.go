package built

import "testing"

func TestLockSpansLeaveAQueueItsWholeSize(t *testing.T) {
	const size, batch = 2048, 512
	queue := NewSpanQueue[int](nil, size, batch)
	for SpanQueuesHaveRoom() {
		for range maxSpansOfRecord {
			queue <- 0
		}
	}
	if ours, free := len(queue), cap(queue)-len(queue); ours < size/4 || free < size+batch {
		t.Errorf("%d lock spans leave room for %d", ours, free)
	}
	SpanQueueClosed(queue)
	if !SpanQueuesHaveRoom() {
		t.Error("a queue that is closed still counts")
	}
}

type ownExporter struct{}

func (ownExporter) LockspanOwn() {}

func TestOurOwnQueueIsNotTakenForThePrograms(t *testing.T) {
	queue := NewSpanQueue[int](ownExporter{}, 1, 1)
	queue <- 0
	if cap(queue) != 1 || !SpanQueuesHaveRoom() {
		t.Errorf("its size is %d, and there is room: %v", cap(queue), SpanQueuesHaveRoom())
	}
}
