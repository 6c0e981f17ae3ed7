package report

// portion is a holder's part in some delay.
type portion struct {
	holder holderID
	delay  millis
}

// addPortion adds to a holder's portion. It keeps only the largest few.
func addPortion(portions []portion, more portion) []portion {
	const maxPortions = 8
	smallest := 0
	for i := range portions {
		if portions[i].holder == more.holder {
			portions[i].delay += more.delay
			return portions
		}
		if portions[i].delay < portions[smallest].delay {
			smallest = i
		}
	}
	if len(portions) < maxPortions {
		return append(portions, more)
	}
	if more.delay > portions[smallest].delay {
		portions[smallest] = more
	}
	return portions
}

// divide shares out delay in proportion.
func divide(delay millis, among []portion) (parts []portion) {
	var whole millis
	for _, p := range among {
		whole += p.delay
	}
	for _, p := range among {
		if delay > 0 && whole > 0 {
			parts = append(parts, portion{p.holder, delay * p.delay / whole})
		}
	}
	return parts
}
