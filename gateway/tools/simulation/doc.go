// Package simulation checks the six promises of docs/writing-safely.md. From one
// seed it makes a configuration and a history of faults, and runs the real plan
// and engine through them against model controllers, in one thread and on a
// simulated clock. A case that breaks a promise is shrunk, and printed with its seed.
//
//	generate.go, idioms.go    configurations: any graph of tags, and totals, counts and differences
//	overtime.go, names.go     those with over_time and $Name; see [FirstSeedOverTime]
//	signal.go, calendar.go    the plant's signals and its clocks, in closed form
//	history.go, strike.go     faults
//	controller.go, folder.go  the model controller and the model data folder
//	gateway.go, exchange.go   drive the engine, as package gateway does
//	world.go, link.go         time, the network, reconnects and reloads
//	pair.go                   the same plant for package lease/world
//	told.go                   what the log, the reasons and the counters say
//
// The reference uses neither the plan, the engine nor the evaluator. It sees the
// requests, the true values of the tags, and what the status page shows:
//
//	reference_ladder.go    runs the rungs on the values that were read, and checks each result
//	reference_sums.go      holds each sum to a ladder that misses no tick; see ledger.go
//	reference_writes.go    checks each write, the valid tags and the heartbeat
//	reference_recovery.go  wants a cause for each mapping that is held
//	reference_names.go     takes a $Name for a Dest that no controller has
//
// It holds each result over time to the signals themselves:
//
//	trail.go, expectation.go  what a result may be, given the times of its samples
//	tally.go                  what a gateway should know of one; reference_tallies.go keeps that up
//	reference_resets.go       resets, and clocks that are set
//	reference_presets.go      someone else's value in Dest: a preset, or the owner's total
//	reference_overtime.go     checks each result, and reference_closings.go each closing value
//
// For a million faults, and for one case with its requests:
//
//	go test ./gateway/tools/simulation -run Promises -v -faults 1000000
//	go test ./gateway/tools/simulation -run Promises -v -seed 42
package simulation
