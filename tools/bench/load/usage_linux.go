package main

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// usage returns what the process has used so far.
func (p *process) usage() (usage, error) {
	proc, err := procfs.NewProc(p.command.Process.Pid)
	if err != nil {
		return usage{}, fmt.Errorf("measuring cptgw: %w", err)
	}
	stat, errStat := proc.Stat()
	status, errStatus := proc.NewStatus()
	if err := errors.Join(errStat, errStatus); err != nil {
		return usage{}, fmt.Errorf("measuring cptgw: %w", err)
	}
	if stat.State == "Z" {
		return usage{}, errors.New("cptgw is no longer running")
	}
	counts, _ := proc.IO() // not every kernel keeps these, and they are then 0
	return usage{
		at:     time.Now(),
		cpu:    time.Duration(stat.CPUTime() * float64(time.Second)),
		peak:   float64(status.VmHWM) / 1e6,
		stored: float64(counts.WriteBytes) / 1e6,
	}, nil
}

// peakOf returns the most memory that an ended process had resident, in MB.
func peakOf(state *os.ProcessState) float64 {
	return float64(state.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
}
