package word

import "testing"

func TestReadersAreCountedExactlyWhateverBecomesOfTheName(t *testing.T) {
	const first = 77
	for _, c := range []struct {
		name           string
		from           Word
		add            int64
		readers, named int64
	}{
		{"a second reader", ReadBy(first), 1, 2, first},
		{"one of two leaves", ReadBy(first) + OneReader, -1, 1, first},
		{"the last leaves", ReadBy(first) | Outlasted, -1, 0, 0},
		{"as many as fit beside a name", ReadBy(first), maxNamedReaders - 1, maxNamedReaders, first},
		{"one more", ReadBy(first), maxNamedReaders, maxNamedReaders + 1, 0},
		{"no name", 0, 1 << 40, 1 << 40, 0},
		{"none are added", ReadBy(first), 0, 1, first},
	} {
		const flags = Spread | Reserved | SlowRelease
		w := (c.from | flags).AddReaders(c.add)
		if w.Readers() != c.readers || w.FirstReader() != c.named || w&^Holders != flags || w.Has(Holders) != (c.readers > 0) {
			t.Errorf("%s: the word is %#x, with %d readers and the name %d", c.name, w, w.Readers(), w.FirstReader())
		}
		if w.Names(first) != (c.named != 0) || w.HasUnnamedReaders() != (c.readers > min(c.named, 1)) {
			t.Errorf("%s: Names = %t, HasUnnamedReaders = %t", c.name, w.Names(first), w.HasUnnamedReaders())
		}
	}
}

func TestNestedHoldsAreTheFirstReadersUntilNoMoreFit(t *testing.T) {
	const first = 77
	w := ReadBy(first)
	for holds := int64(1); holds <= maxNested+1; holds++ {
		if w.Readers() != holds || w.NamedHolds() != holds || w.FirstReader() != first || w.HasUnnamedReaders() {
			t.Fatalf("with %d holds the word is %#x", holds, w)
		}
		if w.CanNest(first) != (holds <= maxNested) || w.CanNest(first+1) {
			t.Fatalf("with %d holds, CanNest = %t, and %t for another", holds, w.CanNest(first), w.CanNest(first+1))
		}
		if joined := w.AddReaders(1); !joined.HasUnnamedReaders() || joined.Unnamed() != Word(holds+1)*OneReader {
			t.Fatalf("with %d holds and another reader the word is %#x", holds, joined)
		}
		w = (w + OneNested).AddReaders(1)
	}
}

func TestExclusiveHolderIsNeverTakenForReaders(t *testing.T) {
	for _, id := range []int64{1, maxNamedReaders + 1, 1<<53 - 1} {
		if w := HeldBy(id) | SlowRelease; w.Holder() != id || w.Readers() != 0 || w.Names(id) {
			t.Errorf("held by %d: holder %d, %d readers", id, w.Holder(), w.Readers())
		}
	}
}
