package opencl

import (
	"fmt"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Program is source code built for one device, with its buffers. It is not safe for concurrent use.
type Program struct {
	device, context, queue, program handle
	releases                        []func()
}

// Buffer is 32-bit words in a device's memory.
type Buffer handle

// Kernel is a function of a program.
type Kernel struct {
	id        handle
	groupSize uintptr
}

// Build compiles source, which can take seconds.
func (d Device) Build(source string) (*Program, error) {
	defer keepSignalHandlers()()
	p := &Program{device: d.id}
	if err := p.build([]byte(source)); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Program) build(source []byte) error {
	var result status
	device := p.device
	p.context = p.own(cl.CreateContext(0, 1, &device, 0, 0, &result), cl.ReleaseContext)
	if err := result.check("open the device"); err != nil {
		return err
	}
	p.queue = p.own(cl.CreateCommandQueue(p.context, device, 0, &result), cl.ReleaseCommandQueue)
	if err := result.check("create a queue"); err != nil {
		return err
	}

	text, length := &source[0], uintptr(len(source))
	var pinner runtime.Pinner
	pinner.Pin(text)
	defer pinner.Unpin()
	p.program = p.own(cl.CreateProgramWithSource(p.context, 1, &text, &length, &result), cl.ReleaseProgram)
	if err := result.check("load the program"); err != nil {
		return err
	}
	if err := cl.BuildProgram(p.program, 1, &device, "", 0, 0).check("compile"); err != nil {
		log := make([]byte, 64<<10)
		cl.GetProgramBuildInfo(p.program, device, programBuildLog, uintptr(len(log)), &log[0], nil)
		return fmt.Errorf("%w: %.1000s", err, unix.ByteSliceToString(log))
	}
	return nil
}

// own has Close release an object, if one was made.
func (p *Program) own(object handle, release func(handle) status) handle {
	if object != 0 {
		p.releases = append(p.releases, func() { release(object) })
	}
	return object
}

// Close releases the program, its kernels and its buffers.
func (p *Program) Close() {
	for _, release := range slices.Backward(p.releases) {
		release()
	}
	p.releases = nil
}

// Kernel finds a function by its name.
func (p *Program) Kernel(name string) (Kernel, error) {
	var result status
	id := p.own(cl.CreateKernel(p.program, name, &result), cl.ReleaseKernel)
	if err := result.check("find " + name); err != nil {
		return Kernel{}, err
	}
	// One size for every run, since some drivers compile again for each new one.
	const preferred = 128
	var most uintptr
	result = cl.GetKernelWorkGroupInfo(id, p.device, kernelWorkGroupSize, unsafe.Sizeof(most), &most, nil)
	return Kernel{id, max(1, min(most, preferred))}, result.check("size " + name)
}

// NewBuffer allocates words on the device.
func (p *Program) NewBuffer(words int) (Buffer, error) {
	var result status
	id := p.own(cl.CreateBuffer(p.context, memReadWrite, 4*uintptr(words), 0, &result), cl.ReleaseMemObject)
	return Buffer(id), result.check("allocate a buffer")
}

// Write copies words to the start of a buffer.
func (p *Program) Write(to Buffer, words []uint32) error {
	return cl.EnqueueWriteBuffer(p.queue, handle(to), blocking, 0, 4*uintptr(len(words)), &words[0], 0, 0, 0).check("write to the device")
}

// Read waits for what was started, and fills words from the start of a buffer.
func (p *Program) Read(from Buffer, words []uint32) error {
	return cl.EnqueueReadBuffer(p.queue, handle(from), blocking, 0, 4*uintptr(len(words)), &words[0], 0, 0, 0).check("read from the device")
}

// Start runs a kernel on at least the given number of items. Its parameters are the buffers, then the numbers as ulong.
func (p *Program) Start(k Kernel, items uint64, buffers []Buffer, numbers ...uint64) error {
	for i := range buffers {
		if err := setArgument(k, i, &buffers[i]); err != nil {
			return err
		}
	}
	for i := range numbers {
		if err := setArgument(k, len(buffers)+i, &numbers[i]); err != nil {
			return err
		}
	}
	total := (uintptr(items) + k.groupSize - 1) / k.groupSize * k.groupSize
	return cl.EnqueueNDRangeKernel(p.queue, k.id, 1, nil, &total, &k.groupSize, 0, 0, 0).check("start the kernel")
}

func setArgument[T Buffer | uint64](k Kernel, index int, value *T) error {
	return cl.SetKernelArg(k.id, uint32(index), unsafe.Sizeof(*value), unsafe.Pointer(value)).check("set an argument")
}
