//go:build purego || !(amd64 || arm64)

package pow

var assemblyKernels []kernel
