// Package engine decides what the gateway reads and writes, and when. It has no
// clock, goroutine, lock, logger or socket: its caller gives it the time and
// the controller's answers, and carries out the requests that it returns. The
// same calls always give the same requests, so a simulation can check the
// promises of docs/writing-safely.md.
//
// To follow one scan, read these files in order:
//
//	step.go      when a cycle begins, and its stages
//	evaluate.go  each rung's outcome
//	operand.go   whether an operand is good
//	write.go     what is written, and in which order
//	commit.go    what is remembered and shown
//
// The words, each with one meaning:
//
//	scan     the mappings of one controller and one period
//	tick     the start of one period of a scan
//	cycle    one run of a scan: on a tick, or between ticks to catch up
//	rung     a mapping bound to a project
//	slot     a tag's place in a scan
//	driver   the last rung to act on a Dest in a cycle
//	quality  whether readers may use a Dest; see [quality]
//	stand    to keep this period's result instead of computing another
//	loop     rungs whose results feed back into themselves
//	sample   the tags that a scan last read, as other controllers' rungs see them
//	session  one loaded project on one connection
//	gate     whether mode and project allow writes; see [Gate]
//	former   a dropped mapping whose valid tag has yet to be cleared
package engine
