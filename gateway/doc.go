// Package gateway runs a configuration against live controllers.
//
// It is the shell around three packages that decide and do no I/O. internal/plan binds a
// controller's mappings to the project that it finds. internal/scan computes one scan
// of them. internal/engine decides what to read and write, and when. This package gives
// them connections, a clock, goroutines and one lock, which is never held during I/O:
//
//   - a link keeps one controller connected, and binds again after each change of
//     project or configuration;
//   - a runner carries out the requests of one scan;
//   - the saver takes what must outlive a restart to the store.
//
// The package also decides what is healthy. [Gateway.Health] gives one verdict, with a
// typed [Warning] for everything that needs a person. The status page, the JSON, the
// metrics and the history only show that judgement.
//
// A comment that says "needs the lock" means that the caller holds the gateway's one lock.
package gateway
