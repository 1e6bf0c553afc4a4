// Package takeoversim simulates gateways that share one controller, to test the
// rules of package lease. Each gateway runs the real [lease.Machine]. Time,
// the network, the controller's connections and the faults are simulated, in
// one thread and from one seed, so every run can be repeated.
//
// A run is a series of episodes. Each starts from calm, with one holder and its
// standbys. Either one fault strikes, and the gap in the writes is measured, or
// many do at once. Throughout, no write of one tenure may arrive after the next
// has begun, and after each episode there must again be a holder.
//
// What the gateways write is up to a [Plant]. The tests plug in the real scan
// engine, and package simulation holds it to the six promises.
//
// For 100,000 takeovers:
//
//	go test ./gateway/tools/takeoversim -run Takeovers -v -takeovers 100000
package takeoversim
