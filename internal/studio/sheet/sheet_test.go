package sheet

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/base/text"
)

// summary gives each row as key=value pairs, or the error.
func summary(content string) string {
	table, err := Read("f.csv", strings.NewReader(content), "")
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, row := range table.Rows {
		var cells []string
		for _, cell := range row.Cells {
			cells = append(cells, cell.Key+"="+cell.Value)
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "\n")
}

func TestTablesAsExcelSavesThem(t *testing.T) {
	const want = "dest=Angle|expression=ATAN2(Y,X)|on_bad=-0.5|comment=été"
	const clean = "dest,expression,on_bad,comment\nAngle,\"ATAN2(Y,X)\",-0.5,été\n"
	var utf16 strings.Builder
	for _, r := range "\uFEFF" + clean {
		utf16.Write([]byte{byte(r), byte(r >> 8)})
	}
	for name, content := range map[string]string{
		"clean":           clean,
		"BOM and CRLF":    "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          utf16.String(),
		"Windows-1252":    strings.ReplaceAll(clean, "é", "\xE9"),
		"semicolons":      "dest;expression;on_bad;comment\nAngle;ATAN2(Y,X);-0,5;été",
		"tabs":            "dest\tname\texpression\ton_bad\tcomment\nAngle\t\tATAN2(Y,X)\t-0.5\tété\n",
		"sep line":        "sep=|\ndest|expression|on_bad|comment\nAngle|ATAN2(Y,X)|−0.5|été\n",
		"title and gaps":  "Line 1, mappings\n\n,,,\n" + clean + ",,,\n# done,,,\n,,,a remark\n",
		"repeated header": clean + "dest,expression,on_bad,comment\n",
		"other headings":  "Remarks;On Bad;EXPRESSION;\u00A0Dest ;\nété;-0,5;=ATAN2(Y,X);'Angle\u00A0;\n",
	} {
		if got := summary(content); got != want {
			t.Errorf("%s gave %s", name, got)
		}
	}
}

func TestCellsKnowTheirPlace(t *testing.T) {
	table, err := Read("f.csv", strings.NewReader("title\n\nexpression,dest\n\"A +\nB\",D\n\nC,E\n"), "")
	rows := table.Rows
	if err != nil || len(rows) != 2 {
		t.Fatalf("got %v, %v", rows, err)
	}
	if want := []Cell{{"dest", "D", 2}, {"expression", "A +\nB", 1}}; rows[0].Line != 4 || rows[1].Line != 7 || !slices.Equal(rows[0].Cells, want) {
		t.Errorf("got %v", rows)
	}
}

func TestCellsAreRestored(t *testing.T) {
	for _, c := range []struct{ key, cell, want string }{
		{"max", "1.234,5", "1234.5"}, {"max", "1,234.5", "1234.5"}, {"max", "1'234'567", "1234567"}, {"max", "1 234,5", "1234.5"},
		{"max", "0,125", "0.125"}, {"max", "1,00E+05", "100000"}, {"max", "16#FF", "16#FF"}, {"on_bad", "Hold", "Hold"},
		{"period", "0,5 s", "0.5 s"}, {"period", "100ms", "100ms"}, {"period", "+1\u202F000  ms", "+1000 ms"}, {"max", "+1\u202F000", "+1000"}, {"enable", "FALSE", "AFI()"},
		{"max_gap", "3,025E+01s", "30.25s"}, {"max_gap", "1 800 s", "1800 s"}, {"max_gap", "1min 30s", "1min 30s"}, {"period", "1E+03ms", "1000ms"},
		{"dest", `="Tank"`, "Tank"}, {"comment", `6" pipe`, `6" pipe`}, {"comment", "#NAME?", "#NAME?"},
	} {
		got := summary(fmt.Sprintf("expression;%s\nA;%s\n", c.key, c.cell))
		if !slices.Contains(strings.Split(got, "|"), c.key+"="+c.want) {
			t.Errorf("%s %s gave %s, want %s", c.key, c.cell, got, c.want)
		}
	}
	if got := summary("expression;min;max\nA;0,5;1,234\n"); got != "expression=A|min=0.5|max=1.234" {
		t.Errorf("a decimal comma that another cell proves gave %s", got)
	}
}

func TestHeadings(t *testing.T) {
	for content, want := range map[string]string{
		"Destination,Formula,Rate,Units,Description\nD,A,5 min,%,Full\n": "dest=D|expression=A|period=5 min|description=Full|unit=%",
		"Tag;CPT;Period (ms)\nD;A;500\nE;B;1sec\n":                       "dest=D|expression=A|period=500ms\ndest=E|expression=B|period=1sec",
		"Result,dest,expression\n12,D,A\n":                               "dest=D|expression=A",
		"dest,expression,max,Max seen\nD,A,9,7\n":                        "dest=D|expression=A|max=9",
	} {
		if got := summary(content); got != want {
			t.Errorf("%q gave %s", content, got)
		}
	}
	for _, own := range []string{"Owner", "Line", "Date", "Area", "Tank", "Value", "Checked by", "Drawing no.", "Status", "Sensor type", "Review date", "Reviewer", "Reviewed", "#"} {
		table, err := Read("f.csv", strings.NewReader("dest,"+own+",expression\nD,x,A\n,y,\n"), "")
		if err != nil || len(table.Rows) != 1 || len(table.Rows[0].Cells) != 2 || !strings.Contains(fmt.Sprint(table.Notes), `left out: "`+own) {
			t.Errorf("the column %s gave %+v, %v", own, table, err)
		}
	}
	for heading, key := range map[string]string{
		"perod": "period", "Periods": "period", "Enabled": "enable", "mxa": "max", "Dead bnad": "deadband", "Conditon": "enable",
		"Max (bar)": "max", "Rung condition": "enable", "Min value": "min", "onbda": "on_bad",
	} {
		if got := summary("dest,expression," + heading + "\nD,A,1\n"); !strings.Contains(got, "did you mean "+key+"?") {
			t.Errorf("the column %s gave %s", heading, got)
		}
	}
}

func TestHeadingsForFaultsAndGaps(t *testing.T) {
	const want = "expression=A|on_overflow=write|on_io_fault=ignore|max_gap=2.5s|on_gap=skip"
	for _, content := range []string{
		"expression,on_gap,max_gap,on_io_fault,on_overflow\nA,skip,2.5s,ignore,write\n",
		"Formula;On Overflow;On I/O Fault;Max. gap (s);On gap\nA;write;ignore;2,5;skip\n",
		"CPT;Overflow;I/O fault;Maximum gap;OnGap\nA;write;ignore;2,5s;skip\n",
		"CPT,on-overflow,On input fault,MAX_GAP_S,ON GAP:\nA,write,ignore,2.5,skip\n",
	} {
		if got := summary(content); got != want {
			t.Errorf("%q gave %s", content, got)
		}
	}
	for heading, key := range map[string]string{
		"On overflw": "on_overflow", "Action on I/O fault": "on_io_fault", "On gap (skip?)": "on_gap", "Max gaps": "max_gap", "Max gap (scans)": "max_gap",
	} {
		if got := summary("expression,max," + heading + "\nA,9,1\n"); !strings.Contains(got, "did you mean "+key+"?") {
			t.Errorf("the column %s gave %s", heading, got)
		}
	}
	if got := summary("expression,Gap,Isolation gap,Outflow,Overflow level\nA,1,2,3,4\n"); got != "expression=A" {
		t.Errorf("columns of the user's own gave %s", got)
	}
}

func TestRefusals(t *testing.T) {
	for content, want := range map[string]string{
		"expression;Max gap (s)\nA;1,800\n": "f.csv:2:2: max_gap 1,800s has a mark that could separate thousands or decimals; write 1800s for thousands, or 1,8s for decimals",
		"expression;period\nA;1,000\n":      "f.csv:2:2: period 1,000 has a mark that could separate thousands or decimals; write 1000 for thousands, or 1 for decimals, with a unit such as ms or s",
		"expression;max\nA;1,000\n":         "f.csv:2:2: max 1,000 has a mark that could separate thousands or decimals; write 1000 for thousands, or 1 for decimals",
		"":                                  "f.csv:1:1: there is no header row",
		"PK\x03\x04":                        "f.csv: this is no Excel workbook that",
		"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1":  "f.csv: this is an old Excel workbook",
		"0.3\nTYPE,SCOPE,NAME,DESCRIPTION,DATATYPE,SPECIFIER\n": "f.csv: this is Studio 5000's export of tags",
		"controllers: []\nmappings: []\n":                       "f.csv: this is already a configuration",
		"dest,expression\n":                                     "f.csv:1:1: there are no rows",
		"dest,period\nD,1s\n":                                   "f.csv:1:1: there is no expression column",
		"dest,formla\nD,A\n":                                    `f.csv:1:2: unknown column "formla"; did you mean expression?`,
		"expression,slot\nA,1\n":                                `f.csv:1:2: unknown column "slot"; that describes a controller`,
		"expression,dest,Dest\nA,D,E\n":                         "f.csv:1:3: columns 2 and 3 both hold dest",
		"dest,expression\nD,\n":                                 "f.csv:2:2: this row has no expression",
		"dest,expression\nD,#NAME?\n":                           "f.csv:2:2: Excel took this expression for a formula",
		"dest,expression\nD,02-Jan\n":                           "f.csv:2:2: this expression is the date",
		"dest,expression\nD,TRUE\n":                             "f.csv:2:2: expression cannot be TRUE",
		"dest,expression\nD,\"A\nE,B\n":                         "f.csv:2:2: this cell starts with a double quote",
		"dest,expression\nD,ATAN2(Y,X)\n":                       `f.csv:2:3: "X)" is in a column with no heading`,
		"expression,min,max\nA,0,5,9\n":                         "f.csv:2:2: this row has more cells than the header",
		"expression;max\nA;1.234\n":                             "f.csv:2:2: max 1.234 has a mark that could separate thousands or decimals; write 1234 for thousands, or 1.2340 for decimals",
		"expression,max\nA,1.23457E+11\n":                       "f.csv:2:2: max 1.23457E+11 has been rounded",
		"expression,max\nA,1.2.3\n":                             `f.csv:2:2: max "1.2.3" is not a number`,
		"dest,expression\n" + strings.Repeat(",", 2<<20):        "f.csv:2:1: this row is longer than 1 MiB",
	} {
		if got := summary(content); !strings.HasPrefix(got, want) || strings.Contains(got, "\n") {
			t.Errorf("%.60q gave %s\nwant only %s", content, got, want)
		}
	}
	if got := summary("dest,expression\n" + strings.Repeat("D,\n", 2*maxProblems)); strings.Count(got, "\n") != maxProblems {
		t.Errorf("got %d lines of problems", strings.Count(got, "\n")+1)
	}
}

func TestTagExportsOfSCADAAreNamed(t *testing.T) {
	const kepware = "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Description\n\"Level\",\"Level_Raw\",Short,1,R/W,100,,\n"
	for content, product := range map[string]string{
		kepware:                               "Kepware",
		strings.ReplaceAll(kepware, ",", ";"): "Kepware",
		"Record Type,Name,Description,Enabled,Expression,Data Type\nDerived Tag,Litres,,1,TAG(Line.Level) * 2,Double\n":  "Kepware",
		"Path,Name,Owner,TagType,DataType,Value,Enabled,Expression\n# version=1,,,,,,,\n,Litres,,1,4,0,TRUE,Level * 2\n": "Ignition",
		"{\n  \"name\": \"Level\",\n  \"tagType\": \"AtomicTag\"\n}\n":                                                   "Ignition",
	} {
		if got := summary(content); !strings.Contains(got, "this is a tag export from "+product) || strings.Contains(got, "\n") {
			t.Errorf("%q gave %s", content, got)
		}
	}
	if got := summary("Tag Name,Client Access,dest,expression\nLevel,RO,D,A\n"); got != "dest=D|expression=A" {
		t.Errorf("a sheet that was made from an export gave %s", got)
	}
}

func TestAnEarlierStatusPageIsToldWhatItLacks(t *testing.T) {
	table, err := Read("f.csv", strings.NewReader("name,expression,value,type,shadow,state,last_good_value\nlitres,A,1,REAL,false,ok,1\n"), "")
	if err != nil || len(table.Rows[0].Cells) != 3 || len(table.Notes) != 1 || !strings.Contains(table.Notes[0], "lacks period, trigger, valid") {
		t.Errorf("got %+v, %v", table, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("title\ndest,expression,max\nD,\"A,\"\"B\",1.5\n")
	f.Add("sep=;\nexpression;period;on_bad;enable\n=\"A\";0,5 s;1.234,5E+03;TRUE\n")
	f.Fuzz(func(t *testing.T, content string) {
		table, err := Read("f.csv", strings.NewReader(content), "")
		if err != nil {
			if message := strings.ReplaceAll(err.Error(), "\n", " "); message != text.Printable(message) {
				t.Errorf("got %q", message)
			}
		}
		if table == nil {
			return
		}
		for _, row := range table.Rows {
			if !slices.ContainsFunc(row.Cells, func(c Cell) bool { return c.Key == "expression" && c.Value != "" }) {
				t.Errorf("got a row with no expression: %v", row)
			}
		}
	})
}

func TestColumnsOverTimeAndOfLabels(t *testing.T) {
	for content, want := range map[string]string{
		"Dest;Formula;Over time;Per;Cutoff;Reset at;Previous\nT;F;total;1h;0,5;6:00:00 AM;Y": "dest=T|expression=F|over_time=total|per=1h|cutoff=0.5|reset_at=6:00:00 AM|previous=Y",
		"dest;expression;over_time;Window (s);rollover\nT;F;rate;10;65 536":                  "dest=T|expression=F|over_time=rate|window=10s|rollover=65536",
		"dest,expression,Labels,Label: line,Label (cell)\nT,F,\"a=x, y; b: z\",TRUE,01":      "dest=T|expression=F|labels=a: x, y\nb: z|labels=line: TRUE|labels=cell: 01",
		"dest,expression,Preset,Bottles per case,Label\nT,F,1,24,Red":                        "dest=T|expression=F",
		"dest,expression,over_time,Rolover\nT,F,increase,100":                                "did you mean rollover?",
		"dest,expression,labels\nT,F,North":                                                  `f.csv:2:3: "North" is not a label with a name`,
	} {
		if got := summary(content); got != want && (strings.HasPrefix(want, "dest=") || !strings.Contains(got, want)) {
			t.Errorf("%s\ngave %s\nwant %s", content, got, want)
		}
	}
}
