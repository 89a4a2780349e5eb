package opencl

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	maxPlatforms = 16
	maxDevices   = 64 // of each platform
)

// Device is something that runs OpenCL programs.
type Device struct {
	Name  string
	IsCPU bool
	id    handle
}

// Devices lists the devices of every platform. A platform that fails to answer has none.
func Devices() ([]Device, error) {
	defer keepSignalHandlers()()
	if err := loadDriver(); err != nil {
		return nil, err
	}
	var (
		devices       []Device
		platforms     [maxPlatforms]handle
		platformCount uint32
	)
	if cl.GetPlatformIDs(maxPlatforms, &platforms[0], &platformCount) != 0 {
		return nil, nil
	}
	for _, platform := range platforms[:min(platformCount, maxPlatforms)] {
		var ids [maxDevices]handle
		var count uint32
		if cl.GetDeviceIDs(platform, deviceTypeAll, maxDevices, &ids[0], &count) != 0 {
			continue
		}
		for _, id := range ids[:min(count, maxDevices)] {
			devices = append(devices, describe(id))
		}
	}
	return devices, nil
}

func describe(id handle) Device {
	var name [1024]byte
	var kind uint64
	cl.GetDeviceInfo(id, deviceName, uintptr(len(name)), unsafe.Pointer(&name), nil)
	cl.GetDeviceInfo(id, deviceType, unsafe.Sizeof(kind), unsafe.Pointer(&kind), nil)
	return Device{Name: unix.ByteSliceToString(name[:]), IsCPU: kind&deviceTypeCPU != 0, id: id}
}
