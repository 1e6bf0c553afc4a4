// Package overtime is the arithmetic of over_time: totals, increases, rates, averages
// and extremes. It is pure, and knows nothing of tags, scans or gateways.
//
// A [History] takes in events in the order of their times: samples of the input, resets and
// presets. It is a value, so a caller can try events on a copy and then keep or drop that.
//
// Between two samples the input is a straight line, unless they are more than max_gap apart.
// A reset or a preset cuts that line, and each piece goes to its own side of the cut. So
// a reset need not wait for a sample: the next one only completes its closing value.
//
//	history.go   samples, and the result
//	interval.go  what is known of the time between two samples
//	counter.go   what a counter's fall means
//	reset.go     resets, closing values and presets
//	calendar.go  the times of reset_at
//	window.go    a window in bounded memory
package overtime
