package pow

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"strings"
)

// cores returns how many threads can run without being throttled. The runtime heeds the cgroup's limit, but rounds it
// up, and to at least two; a throttled process is frozen for tens of milliseconds at a time.
func cores() int {
	return min(runtime.GOMAXPROCS(0), cgroupCores(os.DirFS("/")))
}

// cgroupCores returns the whole cores, at least one, that the tightest cgroup v2 quota above this process allows.
func cgroupCores(root fs.FS) int {
	limit := math.MaxInt
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no limit
	for line := range strings.Lines(string(groups)) {
		group, ok := strings.CutPrefix(strings.TrimSpace(line), "0::/")
		for group = path.Clean("/" + group); ok; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", group, "cpu.max"))
			var quota, period int
			if _, err := fmt.Sscan(string(text), &quota, &period); err == nil && period > 0 {
				limit = min(limit, max(1, quota/period))
			}
			ok = group != "/"
		}
	}
	return limit
}
