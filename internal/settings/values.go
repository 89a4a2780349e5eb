package settings

import (
	"fmt"
	"os"
	"reflect"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
)

// valueReaders replace those of kong's own that would surprise an operator.
func valueReaders() []kong.Option {
	options := []kong.Option{kong.NamedMapper("path", kong.MapperFunc(decodePath))}
	for kind := reflect.Int; kind <= reflect.Uint64; kind++ {
		options = append(options, kong.KindMapper(kind, kong.MapperFunc(decodeDecimal)))
	}
	return options
}

// decodePath makes a path absolute. Unlike kong's own, it takes ~ from $HOME, as Python and the shell do.
func decodePath(ctx *kong.DecodeContext, target reflect.Value) error {
	var path string
	if err := ctx.Scan.PopValueInto("path", &path); err != nil {
		return err
	}
	if home, err := os.UserHomeDir(); err == nil && (path == "~" || strings.HasPrefix(path, "~/")) {
		path = home + path[1:]
	}
	if path != "" {
		target.SetString(kong.ExpandPath(path))
	}
	return nil
}

// decodeDecimal reads 022 as 22. kong would take it for octal, and so for another subnet.
func decodeDecimal(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("number", &text); err != nil {
		return err
	}
	digits, bits := strings.TrimSpace(text), target.Type().Bits()
	if target.CanInt() {
		n, err := strconv.ParseInt(digits, 10, bits)
		if err != nil {
			return fmt.Errorf("expected a whole number, not %q", text)
		}
		target.SetInt(n)
		return nil
	}
	n, err := strconv.ParseUint(digits, 10, bits)
	if err != nil {
		return fmt.Errorf("expected a whole number from 0 to %d, not %q", ^uint64(0)>>(64-bits), text)
	}
	target.SetUint(n)
	return nil
}
