//go:build !noopencl

package opencl

import (
	"fmt"
	"reflect"
	"runtime"
	"sync"

	"github.com/ebitengine/purego"
)

var loadDriver = sync.OnceValue(func() error {
	path := "libOpenCL.so.1"
	if runtime.GOOS == "darwin" {
		path = "/System/Library/Frameworks/OpenCL.framework/OpenCL"
	}
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return fmt.Errorf("no OpenCL driver is installed: %w", err)
	}
	for name, function := range reflect.ValueOf(&cl).Elem().Fields() {
		symbol, err := purego.Dlsym(library, "cl"+name.Name)
		if err != nil {
			return fmt.Errorf("%s is not an OpenCL 1.2 driver: %w", path, err)
		}
		purego.RegisterFunc(function.Addr().Interface(), symbol)
	}
	return nil
})
