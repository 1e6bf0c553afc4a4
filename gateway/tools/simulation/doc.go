// Package simulation checks the six promises of docs/writing-safely.md. From one
// seed it makes a case: a configuration and a history of faults. It runs the real
// plan and engine through that case against model controllers, in one thread and
// on a simulated clock. A case that breaks a promise is shrunk, and printed with
// its seed. To run a million faults, or to trace the requests of one case:
//
//	go test ./gateway/tools/simulation -run Promises -v -faults 1000000
//	go test ./gateway/tools/simulation -run Promises -v -seed 42
//
// A seed must keep giving the same case, since tests name seeds that reach rare
// coincidences. So the generator cannot draw a further random number without
// those seeds being searched for again.
//
// # Words
//
//   - The true time is the simulation's own clock. A gateway's clock may drift from it, and its date may be set.
//   - A source is a tag that ladder sets and no mapping writes.
//   - An idiom is a few rungs that engineers commonly write, such as a total, whose right results are known.
//   - A stray value is one that anyone but a gateway has put in a tag.
//   - A rival is a second gateway, outside any pair, that moves the heartbeat.
//   - A mapping is healthy while it is ok or disabled.
//   - A fault disturbs a controller, a tag or a mapping. A mapping is excused from being
//     healthy for a short time after anything that it depends on was disturbed.
//   - A cycle is shown if it was completed, so that the status page has its results.
//     Otherwise it is unseen, and the reference allows for everything that it may have done.
//
// # Making and running a case
//
//	generate.go, idioms.go    configurations: any graph of tags, and totals, counts and differences
//	overtime.go, names.go     configurations with over_time and $Name; see [FirstSeedOverTime]
//	config.go, file.go        a configuration, and its YAML
//	tags.go                   the tags of every controller
//	signal.go, calendar.go    the plant's signals and its clocks, as functions of time
//	history.go, inject.go     drawing faults, and making them happen
//	controller.go, folder.go  the model controller and the model data folder
//	gateway.go, exchange.go   driving the engine, as package gateway does
//	world.go, link.go         time, the network, reconnects and reloads
//	plant.go, pair.go         the controllers that gateways share, and their use in the simulation of pairs
//	shrink.go, report.go      making a failed case smaller, and counting what the runs have reached
//
// # The reference
//
// The reference uses neither the plan, the engine nor the evaluator. It sees the
// requests, the true values of the tags, and what the status page shows.
//
//	reference_graph.go     works out which mappings depend on which
//	reference_ladder.go    runs the rungs on the values that were read, and checks each result
//	reference_sums.go      compares each sum with a ladder that misses no tick; see ledger.go
//	reference_writes.go    checks each write, the valid tags and the heartbeat
//	reference_recovery.go  requires a cause for each mapping that is held
//	reference_names.go     treats a $Name as a Dest that no controller has
//	reporting.go           checks the log, the reasons and the counters
//
// It compares each result over time with the signals themselves.
//
//	trail.go, expectation.go  what a result may be, given the times of its samples
//	tally.go                  what a gateway should know of a result; reference_tallies.go keeps that up to date
//	reference_resets.go       resets, and clocks that are set
//	reference_presets.go      someone else's value in Dest: a preset, or the owner's total
//	reference_overtime.go     checks each result
//	reference_closings.go     checks each closing value
package simulation
