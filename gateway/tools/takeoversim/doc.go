// Package takeoversim simulates gateways that share one controller, to test the
// rules of package lease. Each gateway runs the real [lease.Machine]. Time,
// the network, the controller's connections and the faults are simulated, in
// one thread and from one seed, so every run can be repeated. Only its own tests use it.
//
// A world is one run: a controller, two or three gateways, and a series of episodes.
// Each episode starts from calm, which is one owner with its standbys ready. Then either
// one fault strikes, and the gap in the writes is measured, or many strike at once, which
// is called a storm. Throughout, no write of one tenure may arrive after the next tenure
// has begun, and after each episode there must again be an owner.
//
// What the gateways write is up to a [workload]. The tests plug in the real scan
// engine, and package simulation holds it to the promises of docs/writing-safely.md.
//
// For 100,000 takeovers:
//
//	go test ./gateway/tools/takeoversim -run Takeovers -v -takeovers 100000
package takeoversim
