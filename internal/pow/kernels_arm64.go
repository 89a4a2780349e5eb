//go:build !purego

package pow

import (
	"github.com/klauspost/cpuid/v2"

	"myelin/internal/pow/row"
)

var shaSHA2 = routines{v1SHA2, legacySHA2, row.ByTry}

var assemblyKernels = []kernel{
	assembly("arm64-sha3-scalar", shaSHA2.then(keccakSHA3Scalar), cpuid.SHA2, cpuid.SHA3),
	assembly("arm64-sha3", shaSHA2.then(keccakSHA3), cpuid.SHA2, cpuid.SHA3),
	assembly("arm64-sha2", shaSHA2.then(keccakScalar), cpuid.SHA2),
}

func v1SHA2(r *row.Row)
func legacySHA2(r *row.Row)
func keccakScalar(r *row.Row)
func keccakSHA3(r *row.Row)
func keccakSHA3Scalar(r *row.Row)
