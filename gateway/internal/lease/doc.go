// Package lease holds the rules by which gateways that have no link to each
// other agree on who writes to a controller. It has no clock, goroutine, lock,
// logger or socket: its caller asks [Machine.Next] for one step, carries it out,
// and reports to [Machine.Done]. Package keeper does that over a real client,
// and package takeoversim in a simulation.
//
// # Words
//
//   - The lease is the right to write to one controller. The gateway that has it is the
//     owner, and any other is a standby. A tenure is one unbroken time of being the owner.
//   - A triad is the three numbers by which CIP tells connections apart.
//   - The lease connection has the same triad on every gateway, and a short time-out, T.
//     It carries every write of the scans, one request at a time. The controller drops
//     a request that comes more than T after the one before it.
//   - The duplicate rule is that the controller refuses a connection whose triad is in use.
//   - The owner tag holds a [Record]. A claim is a gateway's first record of a tenure, and
//     a renewal is each further one, twice a second. A standby may claim the tag once
//     it is released, or has stood still for T + 1 s.
//   - A permit is the time after a renewal in which the owner may send writes.
//   - The tag connection is each gateway's own connection for the owner tag.
//
// # Why two gateways never write at once
//
// Either the duplicate rule or the time-out is enough to keep the writes of two
// gateways apart. The duplicate rule does so by itself. Without it, and as long as
// only gateways write the owner tag:
//
//   - Two claims cannot both succeed. A claim counts only if it was carried out
//     less than settleTime after a read that found the tag free. Either it was
//     answered within claimWindow of such a read, or that read was in the same
//     request, which the controller is assumed to carry out in less than that time.
//     It is read back after settleTime. By then any rival claim that counts has
//     arrived, and only the last one is still in the tag.
//   - Nobody claims while the owner goes on. A renewal counts only if it was
//     answered before the previous record can have stood still for T + 1 s.
//   - The old owner's writes end before the new owner's begin. They leave
//     within permitTime of a renewal, and arrive within T of that or never. The
//     successor starts T + 1 s + settleTime after that renewal at the earliest.
//     The half second between is for the controller's queue and for clock drift.
//     An owner with slow replies may take a longer permit. It then opens the lease
//     connection with a time-out that is shorter by as much.
//
// None of this depends on which connection carries a renewal, so slow renewals go
// on the tag connection, where they do not hold up the scans. A renewal that arrives
// after a takeover can only end the successor's tenure, and must then stand still like
// any record. A release is different: it lets a standby claim at once, so it goes on
// the lease connection, behind the last write.
//
// # How the owner knows of its standby
//
// A ready standby leaves a mark: it clears a bit of the owner tag that each renewal
// sets. A mark is no part of the record, so it neither keeps a record alive nor
// ends a tenure. It decides only whether an owner that leaves clears the valid
// tags, and to whom it hands over. Releases that know no marks use the beacons of
// beacon.go, so that a pair can be upgraded one gateway at a time.
package lease
