package pow

import (
	"bytes"
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/cpuid/v2"
	"github.com/rs/zerolog"
	"pgregory.net/rapid"

	"myelin/internal/pow/opencl"
	"myelin/internal/pow/row"
)

var useOpenCL = flag.Bool("opencl", false, "run the kernel tests on the first OpenCL device, not the CPU")

func eachKernel(t *testing.T, test func(*testing.T, searcher)) {
	if *useOpenCL {
		devices, err := opencl.Devices()
		if len(devices) == 0 {
			t.Fatalf("no OpenCL device: %v", err)
		}
		s, err := newGPUSearcher(devices[0])
		if err != nil {
			t.Fatal(err)
		}
		defer s.close()
		t.Run(openCL, func(t *testing.T) { test(t, s) })
		return
	}
	for _, k := range cpuKernels {
		t.Run(k.name, func(t *testing.T) {
			if lacks := k.lacks(); len(lacks) > 0 {
				t.Skipf("this CPU lacks %v", lacks)
			}
			test(t, k.newSearcher())
		})
	}
}

func TestKernelVectors(t *testing.T) {
	eachKernel(t, func(t *testing.T, s searcher) {
		for _, k := range knownSeals(t) {
			try := tryOf(k.work.Kind, k.Nonce)
			// The seal must pass the hardest difficulty that it can, and fail the next.
			hardest := math.MaxUint64 / topOf(k.Seal)
			for difficulty, want := range map[uint64]int{k.work.Difficulty: 1, hardest: 1, hardest + 1: 0} {
				k.work.Difficulty = difficulty
				if got, err := candidates(s, k.work, span{try, 1}); err != nil || len(got) != want {
					t.Errorf("%s nonce %d at %d: %d candidates, want %d (%v)", k.work.Kind, k.Nonce, difficulty, len(got), want, err)
				}
			}
			if s, ok := s.(*rowSearcher); ok && s.row.Tops[try%row.Size] != topOf(k.Seal) {
				t.Errorf("%s nonce %d: top %#x, want %#x", k.work.Kind, k.Nonce, s.row.Tops[try%row.Size], topOf(k.Seal))
			}
		}
	})
}

func drawWork(t *rapid.T) Work {
	bytes32 := func(name string) [32]byte { return [32]byte(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, name)) }
	return Work{
		Kind:      rapid.SampledFrom(Kinds).Draw(t, "kind"),
		Netuid:    rapid.Uint16().Draw(t, "netuid"),
		BlockHash: bytes32("block"), Hotkey: bytes32("hotkey"), Coldkey: bytes32("coldkey"),
		Difficulty: rapid.OneOf(rapid.Uint64Range(1, 40), rapid.SampledFrom([]uint64{1, math.MaxUint64})).Draw(t, "difficulty"),
	}
}

func TestKernelMatchesTheReference(t *testing.T) {
	eachKernel(t, func(t *testing.T, s searcher) {
		rapid.Check(t, func(t *rapid.T) {
			work := drawWork(t)
			// The second span reuses whatever the searcher kept of the work.
			for range 2 {
				unit := rapid.SampledFrom([]uint64{0, 1, row.Size, maxBatch, 1 << 32, pageSize}).Draw(t, "unit") // 0 is the wrap-around
				edge := rapid.Uint64().Draw(t, "edge") * 0x9e3779b97f4a7c15 * unit
				tries := span{edge - rapid.Uint64Max(40).Draw(t, "before"), rapid.Uint64Max(80).Draw(t, "count")}
				var want []uint64
				for i := range tries.count {
					if Meets(work.Seal(work.Kind.nonce(tries.first+i)), work.Difficulty) {
						want = append(want, tries.first+i)
					}
				}
				if got, err := candidates(s, work, tries); err != nil || !slices.Equal(got, want) {
					t.Fatalf("candidates %v, want %v (%v)", got, want, err)
				}
			}
		})
	})
}

func TestKernelGetsEveryColumnRight(t *testing.T) {
	eachKernel(t, func(t *testing.T, s searcher) {
		for _, kind := range Kinds {
			work, tries := Work{Kind: kind, Netuid: 22, Difficulty: 16}, span{0xfedcba9876543210, 3 * row.Size}
			want, _ := candidates(&portable{}, work, tries)
			if got, err := candidates(s, work, tries); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s: candidates %v, want %v (%v)", kind, got, want, err)
			}
			if s, ok := s.(*rowSearcher); ok {
				first := (tries.first + tries.count) / row.Size * row.Size
				for column, top := range s.row.Tops[:row.Size] {
					if want := topOf(work.Seal(kind.nonce(first + uint64(column)))); top != want {
						t.Fatalf("%s column %d: top %#x, want %#x", kind, column, top, want)
					}
				}
			}
		}
	})
}

func TestKernelStopsWhenTold(t *testing.T) {
	eachKernel(t, func(t *testing.T, s searcher) {
		calls := 0
		err := s.search(Work{Kind: V1, Difficulty: 1}, span{0, 2 * row.Size}, func(uint64) bool { calls++; return calls < 3 })
		if err != nil || calls != 3 {
			t.Errorf("%d calls, want 3 (%v)", calls, err)
		}
	})
}

func TestSearchDoesNotAllocate(t *testing.T) {
	eachKernel(t, func(t *testing.T, s searcher) {
		for _, kind := range Kinds {
			if n := testing.AllocsPerRun(3, func() { _ = s.search(hardest(kind), span{0, 2 * row.Size}, nil) }); n > 0 {
				t.Errorf("%s: %v allocations", kind, n)
			}
		}
	})
}

// blindLane misses the candidates of one lane in sixteen.
type blindLane struct{ portable }

func (b *blindLane) search(work Work, tries span, candidate func(uint64) bool) error {
	return b.portable.search(work, tries, func(try uint64) bool { return try%16 == 5 || candidate(try) })
}

func TestUsableKernels(t *testing.T) {
	known := []kernel{
		{name: "broken", newSearcher: func() searcher { return &blindLane{} }},
		{name: "foreign", needs: []cpuid.FeatureID{cpuid.AVX2, cpuid.SVE}},
		{name: "sound", newSearcher: func() searcher { return &portable{} }},
	}
	var log bytes.Buffer
	usable, err := usableKernels(known, auto, zerolog.New(&log))
	if err != nil || len(usable) != 1 || usable[0].name != "sound" || !strings.Contains(log.String(), `"kernel":"broken"`) {
		t.Errorf("got %v, %v, and logged %s", usable, err, &log)
	}
	for name, want := range map[string]string{"broken": "differ from the reference", "foreign": "this CPU lacks", "avx3": "portable or opencl"} {
		if _, err := usableKernels(known, name, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", name, err, want)
		}
	}
}
