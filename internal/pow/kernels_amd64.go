//go:build !purego

package pow

import (
	"github.com/klauspost/cpuid/v2"

	"myelin/internal/pow/row"
)

var (
	shaAVX512 = shaPass{v1AVX512, legacyAVX512, row.ByWord}
	shaAVX2   = shaPass{v1AVX2, legacyAVX2, row.ByWord}
	shaNI     = shaPass{v1SHANI, legacySHANI, row.ByTry}
)

var assemblyKernels = []kernel{
	assembly("avx512", shaAVX512, keccakAVX512, cpuid.AVX512F, cpuid.AVX512BW),
	assembly("avx2-shani-scalar", shaNI, keccakAVX2BMI, cpuid.AVX2, cpuid.SHA, cpuid.BMI1, cpuid.BMI2),
	assembly("avx2-shani", shaNI, keccakAVX2, cpuid.AVX2, cpuid.SHA),
	assembly("avx2-scalar", shaAVX2, keccakAVX2BMI, cpuid.AVX2, cpuid.BMI1, cpuid.BMI2),
	assembly("avx2", shaAVX2, keccakAVX2, cpuid.AVX2),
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
