//go:build !linux

package main

import (
	"errors"
	"math"
	"os"
)

func (*process) usage() (usage, error) { return usage{}, errors.New("measuring cptgw needs Linux") }

func peakOf(*os.ProcessState) float64 { return math.NaN() }
