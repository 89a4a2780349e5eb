package pow

import (
	"fmt"

	"github.com/rs/zerolog"

	"myelin/internal/pow/opencl"
)

// hardware is what the options select of this machine, checked and ready.
type hardware struct {
	kernels []kernel
	devices []*worker
}

// openHardware opens the devices that choose returns.
func openHardware(options Options, choose func([]opencl.Device) ([]int, error), log zerolog.Logger) (h hardware, err error) {
	if options.Kernel != openCL {
		if h.kernels, err = usableKernels(cpuKernels, options.Kernel, log); err != nil {
			return h, err
		}
	}
	if options.GPU == off {
		return h, nil
	}
	devices, err := opencl.Devices()
	if err != nil {
		if options.needsDevices() {
			return h, fmt.Errorf("a GPU was asked for, but %w", err)
		}
		log.Debug().Err(err).Msg("solving on the CPU alone")
	}
	numbers, err := choose(devices)
	if err != nil {
		return h, err
	}
	var failure error
	for _, number := range numbers {
		name := fmt.Sprintf("%s:%d", openCL, number)
		s, err := newGPUSearcher(devices[number])
		if err != nil {
			failure = fmt.Errorf("%s (%s) cannot be used: %w", name, devices[number].Name, err)
			log.Warn().Err(err).Str("kernel", name).Str("device", devices[number].Name).Msg("kernel dropped")
			continue
		}
		h.devices = append(h.devices, newWorker(name, devices[number].Name, s))
	}
	if len(h.devices) == 0 && options.needsDevices() {
		return h, failure
	}
	return h, nil
}

// threads returns that many workers on the kernel.
func (k kernel) threads(count int) []*worker {
	workers := make([]*worker, count)
	for i := range workers {
		workers[i] = newWorker(k.name, "", k.newSearcher())
	}
	return workers
}
