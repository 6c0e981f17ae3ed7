package report

import (
	"math"
	"slices"
)

// This file tells a change from noise, by the method of batch means.
//
// Requests are not independent: one long hold makes a hundred slow at once, so a test on single requests would
// call nearly any difference significant. Batches of a second or more are nearly so. The mean per request is
// a ratio of their sums, and its variance comes from how far each batch is from that ratio. Two runs are then
// compared by Student's t-test, and all the comparisons of a report together by Benjamini and Hochberg's rule.

// observation is one batch: its requests, and their time in all.
type observation struct{ requests, total float64 }

// sample is the batches of one run, in order of time.
type sample []observation

// estimate is a mean per request, and how well it is known.
type estimate struct {
	mean     float64
	variance float64 // of the mean
	batches  float64 // as many of equal size as would tell as much
	requests float64
}

// estimate is for a mean that is known from the totals. The batches may lack a little of that.
func (s sample) estimate(mean float64) estimate {
	var requests, total, squares float64
	for _, b := range s {
		requests += b.requests
		total += b.total
		squares += b.requests * b.requests
	}
	if len(s) < 2 || requests == 0 || total < mean*requests/2 {
		return estimate{mean: mean}
	}
	residuals := make([]float64, len(s))
	var spread float64
	for i, b := range s {
		residuals[i] = b.total - total/requests*b.requests
		spread += residuals[i] * residuals[i]
	}
	// A run of one large batch and some small ones is little better than one batch. But if the small ones are
	// small because their requests were slow, they are the evidence. So this lies between the two counts.
	batches := (requests*requests/squares + float64(len(s))) / 2
	variance := spread / (requests * requests) * batches / (batches - 1)
	return estimate{mean, variance * persistence(residuals, spread), batches, requests}
}

// persistence is the factor by which a variance grows if neighbouring batches are alike, as they
// are when a bad spell lasts for several. It supposes that they are an autoregression of order 1.
func persistence(residuals []float64, spread float64) float64 {
	if spread == 0 {
		return 1
	}
	var products float64
	for i := 1; i < len(residuals); i++ {
		products += residuals[i-1] * residuals[i]
	}
	correlation := min(max(products/spread, 0), 0.9)
	return (1 + correlation) / (1 - correlation)
}

// chanceOf returns how likely noise alone is to part two means by a difference, in either direction.
// It is 1 if a run is too short to show its noise.
func chanceOf(difference float64, a, b estimate) float64 {
	if a.batches <= 1 || b.batches <= 1 || difference <= 0 {
		return 1
	}

	// If nothing has changed, the runs have the same noise for each request. So both tell of it, which
	// matters when one is short, and may simply have missed the bad moments that the other shows.
	freedom := a.batches + b.batches - 2
	noise := ((a.batches-1)*a.requests*a.variance + (b.batches-1)*b.requests*b.variance) / freedom
	variance := noise * (1/a.requests + 1/b.requests)
	if variance == 0 {
		return 0
	}
	return studentTails(difference/math.Sqrt(variance), freedom)
}

// studentTails returns the probability that Student's t is further than t from 0.
//
// With t = √ν·tan θ its density is proportional to cos^(ν-1) θ, which the midpoint rule integrates
// well for ν ≥ 1. Fewer degrees of freedom than that show nothing.
func studentTails(t, freedom float64) float64 {
	if freedom < 1 {
		return 1
	}
	area := func(from float64) (sum float64) {
		const steps = 1000
		step := (math.Pi/2 - from) / steps
		for i := range steps {
			sum += math.Pow(math.Cos(from+(float64(i)+0.5)*step), freedom-1) * step
		}
		return sum
	}
	return area(math.Atan(t/math.Sqrt(freedom))) / area(0)
}

// falseDiscoveries is the share of the changes that are reported which may be noise, on average.
const falseDiscoveries = 0.05

// significantUpTo returns the greatest of the chances that counts as a change, or -1 if none does.
func significantUpTo(chances []float64) float64 {
	sorted := slices.Sorted(slices.Values(chances))
	for i, chance := range slices.Backward(sorted) {
		if chance <= falseDiscoveries*float64(i+1)/float64(len(sorted)) {
			return chance
		}
	}
	return -1
}
