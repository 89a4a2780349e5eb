package pow

import (
	"github.com/klauspost/cpuid/v2"

	"myelin/internal/pow/row"
)

//go:generate go run ./gen .

// shaPass is one way to fill a row's digests.
type shaPass struct {
	v1, legacy    func(*row.Row)
	midstateOrder func(try, word int) int
}

func assembly(name string, sha shaPass, keccak func(*row.Row), needs ...cpuid.FeatureID) kernel {
	return kernel{name, needs, func() searcher { return &rowSearcher{sha: sha, keccak: keccak, row: row.New()} }}
}

// rowSearcher searches with assembly, which always hashes a whole row.
type rowSearcher struct {
	sha    shaPass
	keccak func(*row.Row)
	row    *row.Row
	blocks *blocks
}

func (s *rowSearcher) search(work Work, tries span, candidate func(uint64) bool) error {
	ceiling := work.ceiling()
	for tries.count > 0 {
		part := tries.cut(row.Size)
		column := part.first % row.Size
		s.hashRow(work, part.first-column)
		for i, top := range s.row.Tops[column : column+part.count] {
			if top <= ceiling && !candidate(part.first+uint64(i)) {
				return nil
			}
		}
	}
	return nil
}

func (s *rowSearcher) hashRow(work Work, first uint64) {
	if s.blocks == nil || s.blocks.work != work {
		s.blocks = newBlocks(work)
	}
	block := s.blocks.last(first)
	if work.Kind == Legacy {
		s.row.SetLegacy(&block)
		s.sha.legacy(s.row)
	} else {
		if s.blocks.turnTo(first) {
			s.blocks.copyMidstates(s.row.Midstates[:], s.sha.midstateOrder)
		}
		s.row.SetV1(&block)
		s.sha.v1(s.row)
	}
	s.keccak(s.row)
}

func (*rowSearcher) close() {}
