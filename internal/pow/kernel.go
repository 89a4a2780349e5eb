package pow

// searcher runs a kernel for one thread or one device. It is not safe for concurrent use.
type searcher interface {
	// search calls candidate, in order, with each try whose top 64 bits are within the work's ceiling, until that
	// returns false.
	search(work Work, tries span, candidate func(try uint64) bool) error
}

// portable searches with the reference code.
type portable struct {
	work   Work
	sealer *sealer
}

func (p *portable) search(work Work, tries span, candidate func(uint64) bool) error {
	if work != p.work {
		p.work, p.sealer = work, newSealer(work)
	}
	ceiling := work.ceiling()
	for i := range tries.count {
		try := tries.first + i
		if topOf(p.sealer.seal(work.Kind.nonce(try))) <= ceiling && !candidate(try) {
			break
		}
	}
	return nil
}
