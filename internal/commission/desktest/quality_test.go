package desktest

import "testing"

func TestAHistoriansQualities(t *testing.T) {
	const marked = "for their quality: In in "
	trials := []trial{
		{name: "words, and a row of units", mappings: double, notes: []string{"units", marked + "4 rows"}, table: `
		time,In,In Quality,expect Out
		s,kPa,text,
		0,1,Good,2
		1,0,Bad,bad_source
		2,3,,bad_source
		3,,Good,bad_source
		4,4,,8
		5,,Uncertain_LastUsableValue,bad_source
		6,rubbish,BadNotConnected,bad_source`},
		{name: "a total leaves a bad 0 out", mappings: "dest: Out, expression: In, over_time: total, per: 1s", notes: []string{marked + "1 row"},
			table: "time,In,In Quality,expect Out\n0,10,192,\n1,0,0,\n2,10,216,20.0"},
		{name: "another column shows that 0 is bad", mappings: "dest: Out, expression: In + B", notes: []string{marked + "1 row"},
			table: "In,In Quality,B,B Quality,expect Out\n1,0,1,192,bad_source"},
		{name: "of columns that set nothing", mappings: double, table: "In,T,T Quality,T Status,Out Quality,In_Status,expect Out\n1,0,Bad,Bad,Bad,0,2", notes: []string{"left out"}},
		{name: "a tag of that name", mappings: "dest: Out, expression: In + In_Quality", table: "In,In_Quality,expect Out\n1,0,1"},
		{name: "PI's words", mappings: double, table: "In,expect Out\n[-11059] No Good Data For Calculation,bad_source\nNo Good Data,bad_source", notes: []string{"read as bad"}},
	}
	for _, heading := range []string{"in_quality", "In.Quality", "In (Quality)", "InQuality", "Quality of In", "Quality(In)"} {
		trials = append(trials, trial{name: heading, mappings: double, table: heading + ",In,expect Out\n24,0,bad_source", notes: []string{marked}})
	}
	runTrials(t, trials)
	runRefusals(t, []trial{
		{name: "an unknown code", mappings: double, table: "In,In Quality,expect Out\n1,1,2", says: `:2:2: "1" is no quality`},
		{name: "0 for good, as OPC UA has it", mappings: double, table: "In,In Quality,expect Out\n1,0,2\n2,Bad,\n3,0,6", says: ":2:2: the quality 0 means bad in OPC DA and good in OPC UA"},
		{name: "no tag is named", mappings: "dest: Out, expression: A + B", table: "A,B,Quality,expect Out\n1,1,192,2", says: "as in B Quality"},
		{name: "a status in words", mappings: double, table: "In,In Status,expect Out\n1,Good,2\n0,Bad,0", says: `:3:2: the column "In Status" has the quality "Bad"`},
		{name: "newest first", mappings: double, table: "Timestamp,In,expect Out\n1/31/2024 6:01 AM,1,2\n1/31/2024 6:00 AM,1,2", says: "sort the rows by time, with the oldest first"},
	})
}
