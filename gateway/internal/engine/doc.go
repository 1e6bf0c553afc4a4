// Package engine decides what the gateway reads and writes, and when. It has no
// clock, goroutine, lock, logger or socket: its caller gives it the time and
// the controller's answers, and carries out the requests that it returns. The
// same calls always give the same requests, so a simulation can check the
// promises of docs/writing-safely.md, and a test can run a day in a moment.
//
// A cycle is a transaction. It reads, has package scan evaluate, writes, and commits:
//
//	step.go       when a cycle begins, and its stages
//	needs.go      what it reads first
//	read.go       what it makes of the readings, and reads again
//	write.go      what it writes, and in which order
//	valid.go      when a valid tag is raised and lowered
//	commit.go     what is remembered and shown
//
// Around that:
//
//	gate.go       whether a controller may be written at all
//	hold.go       stopping all results while the audit log is behind
//	pace.go       a scan that cannot keep its period: its turns and its rests
//	layout.go     serving such a scan in parts
//	slow.go       when it is too slow to be vouched for
//	heartbeat.go  when it moves, and what to do if someone else moves it
//	contest.go    a Dest that someone else keeps writing
//	takeover.go   going on from another gateway
//	follow.go     what a standby reads and computes
//	memory.go     what outlives plans and connections
//	tally.go      the memory of results over time; closing.go has their closing values
//	records.go    what is remembered and shown of each mapping
//	attach.go     linking a plan's slots to that memory
//	saving.go     what outlives a restart
//	swap.go       putting a new plan in force
//	links.go      scans that read other controllers
//	readers.go    waking the scans that wait for a Dest
//	clock.go      ticks, and when the next cycle is due
//	shadow*.go    comparing a result in shadow with the controller's own
//
// Package scan explains most of the words. These are the engine's own:
//
//	session    one loaded project on one connection
//	tenure     the time from one takeover to the next
//	lap        one cycle of each part of a scan
//	work       the time for which a cycle or a lap has a request out
//	catch up   run a cycle between ticks
//	read back  read the tags that the scan writes, to see whether someone else has changed them
//	vouch      raise a valid tag, or move the heartbeat
//	follow     read and compute as a standby, without writing
//	twin       a second entry in the configuration for the same CPU
package engine
