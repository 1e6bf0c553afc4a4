// Package cip is an EtherNet/IP client for Logix controllers. It follows
// Rockwell publication 1756-PM020.
//
// [Dial] connects, [Client.Load] identifies the controller and its project,
// [Client.Lookup] turns names into typed tags, and a [Batch] reads and writes
// them in as few requests as it can. A [Lease] is a connection that only one
// gateway of a pair can hold.
//
// # Errors
//
// An error about one tag is reported beside that tag, and the other tags go on.
// After [logix.ErrProjectChanged] or [logix.ErrBusy], nothing that was looked up
// may be used: call Load, look the tags up again and make new batches. Any other
// error, except that of a context, ends the Client: close it and dial again.
//
// # Words
//
//   - The target is whatever answers at the end of the route. It is usually a
//     Logix controller, but may be an emulator that lacks some services.
//   - A service is one operation, such as Read Tag. A message is one request on
//     the wire, which holds one service or a Multiple Service Packet of several.
//   - The change stamp is a value that the controller changes whenever the
//     project's tags or data types change.
//   - The check is a read of the change stamp and of the identity, which holds
//     the mode. It ends every Read, and shows that the values just read belong
//     to the project that was loaded.
//   - A shortcut is any way to read a tag other than alone and by its name: by
//     its symbol instance, in a run of array elements, or in its whole structure.
//   - An interim is the time after an online edit in which the tag list is being
//     read again, while scans go on with what was known before the edit.
//
// # Files
//
//	Connections       client, open, conn, exchange, turns, window, traffic
//	Load              load, loadlist, loadmultiple, family, guards, abilities, project
//	Lookup            lookup, symbols, directory, coverage, template, learn
//	Aliases           alias, addresses, aliastrial
//	Online edits      resume, interim, reread, used, recall, absent, pace
//	Reads and writes  batch, place, packer, elements, readplan, read, writeplan, write
//	Leases            lease, permit, words
//	Errors            status, refusal, errors
package cip
