// Package opencl runs programs on OpenCL devices. It loads the driver when first asked, so a binary needs neither cgo
// nor a driver to start.
package opencl

import (
	"fmt"
	"unsafe"
)

// handle is any of the driver's objects.
type handle uintptr

// status is the driver's result code.
type status int32

// Names and values are those of OpenCL 1.2's cl.h.
const (
	deviceTypeCPU       = 1 << 1
	deviceTypeAll       = 0xffffffff
	deviceType          = 0x1000
	deviceName          = 0x102b
	memReadWrite        = 1 << 0
	programBuildLog     = 0x1183
	blocking            = 1
	kernelWorkGroupSize = 0x11b0
)

// cl holds the driver's functions, each under its name less the prefix.
var cl struct {
	GetPlatformIDs          func(capacity uint32, platforms *handle, count *uint32) status
	GetDeviceIDs            func(platform handle, kind uint64, capacity uint32, devices *handle, count *uint32) status
	GetDeviceInfo           func(device handle, name uint32, size uintptr, value unsafe.Pointer, written *uintptr) status
	CreateContext           func(properties uintptr, count uint32, devices *handle, notify, data uintptr, result *status) handle
	CreateCommandQueue      func(context, device handle, properties uint64, result *status) handle
	CreateProgramWithSource func(context handle, count uint32, sources **byte, lengths *uintptr, result *status) handle
	BuildProgram            func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status
	GetProgramBuildInfo     func(program, device handle, name uint32, size uintptr, value *byte, written *uintptr) status
	CreateKernel            func(program handle, name string, result *status) handle
	CreateBuffer            func(context handle, flags uint64, size, host uintptr, result *status) handle
	SetKernelArg            func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status
	EnqueueWriteBuffer      func(queue, buffer handle, block uint32, offset, size uintptr, from *uint32, waits uint32, waitList, event uintptr) status
	EnqueueReadBuffer       func(queue, buffer handle, block uint32, offset, size uintptr, to *uint32, waits uint32, waitList, event uintptr) status
	EnqueueNDRangeKernel    func(queue, kernel handle, dimensions uint32, offset, global, local *uintptr, waits uint32, waitList, event uintptr) status
	GetKernelWorkGroupInfo  func(kernel, device handle, name uint32, size uintptr, value, written *uintptr) status

	ReleaseMemObject, ReleaseKernel, ReleaseProgram, ReleaseCommandQueue, ReleaseContext func(handle) status
}

var statusNames = map[status]string{
	-2:  "device not available",
	-3:  "compiler not available",
	-4:  "out of device memory",
	-5:  "out of resources",
	-6:  "out of host memory",
	-11: "build failed",
}

// check returns nil for success, or an error that says what was being done.
func (s status) check(doing string) error {
	if s == 0 {
		return nil
	}
	if name, ok := statusNames[s]; ok {
		return fmt.Errorf("%s: OpenCL error %d (%s)", doing, s, name)
	}
	return fmt.Errorf("%s: OpenCL error %d", doing, s)
}
