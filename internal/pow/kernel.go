package pow

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
	"github.com/rs/zerolog"
)

// searcher runs a kernel for one thread or one device. It is not safe for concurrent use.
type searcher interface {
	// search calls candidate, in order, with each try whose top 64 bits are within the work's ceiling, until that
	// returns false.
	search(work Work, tries span, candidate func(try uint64) bool) error
	close()
}

// kernel is a way to search on the CPU.
type kernel struct {
	name        string
	needs       []cpuid.FeatureID
	newSearcher func() searcher
}

var cpuKernels = append(slices.Clip(assemblyKernels), kernel{name: "portable", newSearcher: func() searcher { return &portable{} }})

// lacks names the features that the kernel needs and this CPU does not have.
func (k kernel) lacks() (features []string) {
	for _, feature := range k.needs {
		if !cpuid.CPU.Has(feature) {
			features = append(features, feature.String())
		}
	}
	return features
}

// Kernels names the CPU kernels that this machine has the instructions for.
func Kernels() (names []string) {
	for _, k := range cpuKernels {
		if len(k.lacks()) == 0 {
			names = append(names, k.name)
		}
	}
	return names
}

// usableKernels returns those that the name asks for, that this CPU can run and that pass their check.
func usableKernels(known []kernel, name string, log zerolog.Logger) (usable []kernel, err error) {
	for _, k := range known {
		lacks := k.lacks()
		if len(lacks) > 0 {
			if k.name == name {
				return nil, fmt.Errorf("--kernel %s needs %s, which this CPU lacks", name, strings.Join(lacks, " and "))
			}
			continue
		}
		if name != auto && name != k.name {
			continue
		}
		if err := selfCheck(k.newSearcher()); err == nil {
			usable = append(usable, k)
		} else if name == auto {
			log.Warn().Err(err).Str("kernel", k.name).Msg("kernel dropped")
		} else {
			return nil, fmt.Errorf("--kernel %s: %w", name, err)
		}
	}
	if len(usable) == 0 {
		return nil, fmt.Errorf("--kernel %q is unknown here: use %s, %s or %s", name, auto, strings.Join(Kernels(), ", "), openCL)
	}
	return usable, nil
}

var errWrongSeals = errors.New("its seals differ from the reference's")

// selfCheck compares a searcher with the reference, on tries that fill every lane and cross a row, a page and 2^64.
func selfCheck(s searcher) error {
	tries := span{first: math.MaxUint64 - 400, count: 800}
	for _, kind := range Kinds {
		work := Work{Kind: kind, Netuid: 0x1234, BlockHash: [32]byte{1, 31: 2}, Hotkey: [32]byte{3, 31: 4}, Coldkey: [32]byte{5, 31: 6}, Difficulty: 8}
		want, _ := candidates(&portable{}, work, tries)
		got, err := candidates(s, work, tries)
		if err != nil {
			return err
		}
		if !slices.Equal(got, want) {
			return errWrongSeals
		}
	}
	return nil
}

func candidates(s searcher, work Work, tries span) (found []uint64, err error) {
	err = s.search(work, tries, func(try uint64) bool {
		found = append(found, try)
		return true
	})
	return found, err
}
