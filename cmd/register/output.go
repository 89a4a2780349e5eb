package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"
)

func printJSON(value any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// table is lines of a label and a value.
type table struct{ strings.Builder }

func (t *table) row(label, format string, args ...any) {
	fmt.Fprintf(t, "%-12s %s\n", label, fmt.Sprintf(format, args...))
}

// describeBlocks gives a wait as in "1143 blocks (3h49m)".
func describeBlocks(blocks uint64, blockTime time.Duration) string {
	wait := time.Duration(blocks) * blockTime
	text := wait.String()
	switch {
	case blocks == 1:
		return fmt.Sprintf("1 block (%s)", text)
	case wait >= 48*time.Hour:
		text = fmt.Sprintf("%.1f days", wait.Hours()/24)
	case wait >= 10*time.Minute:
		text = strings.TrimSuffix(wait.Round(time.Minute).String(), "0s")
	}
	return fmt.Sprintf("%d blocks (%s)", blocks, text)
}
