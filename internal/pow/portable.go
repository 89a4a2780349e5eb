package pow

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

func (*portable) close() {}
