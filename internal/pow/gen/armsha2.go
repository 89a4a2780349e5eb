package main

import "myelin/internal/pow/row"

// sha2State is one try's registers: a to d, e to h, a copy of a to d, and the addends of four rounds.
type sha2State struct {
	abcd, efgh, previous, addends int
}

func sha2Registers(try int) sha2State { return sha2State{4 * try, 4*try + 1, 4*try + 2, 4*try + 3} }

// load reads the state that R3 points to, some bytes on.
func (s sha2State) load(offset int) {
	armf("FLDPQ %d(R3), (F%d, F%d)", offset, s.abcd, s.efgh)
}

func (s sha2State) fourRounds(addends int) {
	armf("VMOV V%d.B16, V%d.B16", s.abcd, s.previous)
	armf("SHA256H V%d.S4, V%d, V%d", addends, s.efgh, s.abcd)
	armf("SHA256H2 V%d.S4, V%d, V%d", addends, s.previous, s.efgh)
}

// finish adds the state that load read, and stores the digest of a try.
func (s sha2State) finish(offset, try int) {
	armf("FLDPQ %d(R3), (F%d, F%d)", offset, s.previous, s.addends)
	for i, half := range []int{s.abcd, s.efgh} {
		armf("VADD V%d.S4, V%d.S4, V%[2]d.S4", []int{s.previous, s.addends}[i], half)
		armf("VREV32 V%d.B16, V%[1]d.B16", half)
		armf("FMOVD F%d, %s", half, armMemory(ofTry(&layout.Digests[2*i][try])))
		armf("VDUP V%d.D[1], V%[1]d.D2", half)
		armf("FMOVD F%d, %s", half, armMemory(ofTry(&layout.Digests[2*i+1][try])))
	}
}

// sha2Width tries run at once to hide the round instructions' latency.
const (
	sha2Width  = 4
	sha2Shared = 31 // a register for what all of them read
)

func v1SHA2() {
	armFunction("v1SHA2", sha2Width, func() {
		armf("SUB R0, R1, R2")
		armf("ADD R2<<2, R0, R3")
		armf("ADD $%d, R3", at(&layout.Midstates).offset)
		for try := range sha2Width {
			sha2Registers(try).load(4 * row.ByTry(try, 0))
		}
		armf("ADD $%d, R0, R4", at(&layout.Words).offset)
		for t := 0; t < 64; t += 4 {
			armf("FMOVQ %d(R4), F%d", 4*t, sha2Shared)
			for try := range sha2Width {
				sha2Registers(try).fourRounds(sha2Shared)
			}
		}
		for try := range sha2Width {
			sha2Registers(try).finish(4*row.ByTry(try, 0), try)
		}
	})
}

// legacySHA2 runs half as many tries at once: each also needs four registers for its message schedule.
func legacySHA2() {
	const width = sha2Width / 2
	words := func(try, t int) int { return 16 + 4*try + t/4%4 } // holds words t to t + 3
	armFunction("legacySHA2", width, func() {
		armf("ADD $%d, R0, R3", at(&layout.InitialState).offset)
		armf("ADD $%d, R0, R4", at(&layout.Message).offset)
		armf("MOVWU 4(R4), R5")
		armf("SUB R0, R1, R2")
		armf("ADD R2>>3, R5")
		for try := range width {
			sha2Registers(try).load(0)
			armf("VLD1 (R4), [V%d.S4, V%d.S4, V%d.S4, V%d.S4]", words(try, 0), words(try, 4), words(try, 8), words(try, 12))
			armf("VMOV R5, V%d.S[1]", words(try, 0))
			armf("ADD $1, R5")
		}
		for t := 0; t < 64; t += 4 {
			armf("FMOVQ %s, F%d", armMemory(at(&layout.RoundConstants[t])), sha2Shared)
			for try := range width {
				s := sha2Registers(try)
				armf("VADD V%d.S4, V%d.S4, V%d.S4", sha2Shared, words(try, t), s.addends)
				s.fourRounds(s.addends)
				if t < 48 {
					armf("SHA256SU0 V%d.S4, V%d.S4", words(try, t+4), words(try, t))
					armf("SHA256SU1 V%d.S4, V%d.S4, V%d.S4", words(try, t+12), words(try, t+8), words(try, t))
				}
			}
		}
		for try := range width {
			sha2Registers(try).finish(0, try)
		}
	})
}
