//go:build !purego

package pow

import (
	"github.com/klauspost/cpuid/v2"

	"myelin/internal/pow/row"
)

var (
	shaAVX512 = routines{v1AVX512, legacyAVX512, row.ByWord}
	shaAVX2   = routines{v1AVX2, legacyAVX2, row.ByWord}
	shaNI     = routines{v1SHANI, legacySHANI, row.ByABEF}
)

var assemblyKernels = []kernel{
	assembly("avx512", shaAVX512.then(keccakAVX512), cpuid.AVX512F, cpuid.AVX512BW),
	assembly("avx2-fused-scalar", fused(v1FusedAVX2BMI, keccakAVX2BMI), cpuid.AVX2, cpuid.SHA, cpuid.BMI1, cpuid.BMI2),
	assembly("avx2-fused", fused(v1FusedAVX2, keccakAVX2), cpuid.AVX2, cpuid.SHA),
	assembly("avx2-shani-scalar", shaNI.then(keccakAVX2BMI), cpuid.AVX2, cpuid.SHA, cpuid.BMI1, cpuid.BMI2),
	assembly("avx2-shani", shaNI.then(keccakAVX2), cpuid.AVX2, cpuid.SHA),
	assembly("avx2-scalar", shaAVX2.then(keccakAVX2BMI), cpuid.AVX2, cpuid.BMI1, cpuid.BMI2),
	assembly("avx2", shaAVX2.then(keccakAVX2), cpuid.AVX2),
}

// fused makes a v1 seal in one routine. A legacy seal's message schedule leaves no registers for that.
func fused(v1, keccak func(*row.Row)) routines {
	return routines{v1, shaNI.then(keccak).legacy, row.ByABEF}
}

func v1AVX512(r *row.Row)
func v1AVX2(r *row.Row)
func v1SHANI(r *row.Row)
func legacyAVX512(r *row.Row)
func legacyAVX2(r *row.Row)
func legacySHANI(r *row.Row)
func keccakAVX512(r *row.Row)
func keccakAVX2(r *row.Row)
func keccakAVX2BMI(r *row.Row)
func v1FusedAVX2(r *row.Row)
func v1FusedAVX2BMI(r *row.Row)
