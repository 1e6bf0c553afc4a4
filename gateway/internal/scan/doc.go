// Package scan computes what one scan of the rungs gives. It is pure: [Evaluate]
// changes nothing but its result, and sees no other scan but for the samples that
// they have published. [Commit] then moves the memory on, once.
//
// To see why a Dest is or is not valid, read three files:
//
//	sample.go   the one type that says whether a value is good
//	rung.go     how a rung turns its operands into a sample
//	group.go    what time does to a loop: gaps, and sums that are incomplete
//
// A result over time is in no group: overtime.go feeds its history, and preset.go looks after its Dest.
//
// A valid tag is true only while the sample is good and Dest holds its value; see vouchesFor in package engine.
//
// The words, each with one meaning:
//
//	scan     the mappings of one controller and one period
//	part     some of them, if a slow scan is served as several; the packages then treat each as a scan
//	tick     the start of one period of a scan
//	cycle    one run of a scan: at a tick, or between ticks because the cause of a hold may have gone
//	rung     a mapping bound to a project
//	slot     a tag's place in a scan
//	driver   the last rung to act on a Dest in a cycle
//	loop     rungs whose results feed back into themselves
//	group    a loop, with the rungs that must run with it; see plan.Group
//	circuit  a loop that runs through several scans
//	sum      a loop that only adds to itself; plan.Role has the other kinds of rung
//	tally    the memory of a result over time
//	gap      whole ticks in which a group should have run and did not
//	doubt    ticks in which nobody knows whether it ran, as before a crash
//	pass     one run through the rungs; a cycle may need several
//	trial    the passes that show which groups can run, before any tick is made up
//	gate     whether the controller may be written at all
//	unfit    a value in a Dest that is no result, such as on_bad
//	ordinary a Dest on which no rung acts at present, so that its readers take whatever it holds
//	stranger someone other than the gateway who writes a Dest
//	import   an operand from another controller
//	Last     the tag in which a difference keeps the value of the tick before, as in Count - Last
//	preset   a stranger's value in the Dest of a total over time, which the total goes on from
package scan
