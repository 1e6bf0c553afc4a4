package main

import (
	"os"
	"syscall"
)

// peakOf returns the most memory that an ended process had resident, in MB.
func peakOf(state *os.ProcessState) float64 {
	return float64(state.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
}
