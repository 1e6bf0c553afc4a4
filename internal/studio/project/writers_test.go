package project

import (
	"slices"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

func writersOf(p *Project, tag string) (locations []string) {
	for site := range p.WritesTo(p.Place(nil, tag), nil) {
		if !slices.Contains(locations, site.Location()) {
			locations = append(locations, site.Location())
		}
	}
	return locations
}

func expectWriters(t *testing.T, p *Project, want map[string]string) {
	t.Helper()
	for name, locations := range want {
		if got := strings.Join(writersOf(p, name), "; "); got != locations {
			t.Errorf("%s is written by %q, want %q", name, got, locations)
		}
	}
}

func TestWriters(t *testing.T) {
	const call = "Filler/Main rung 1"
	bothFormats(t, func(t *testing.T, p *Project) {
		expectWriters(t, p, map[string]string{
			"Grid[1,2]":               "Filler/Main rung 0",
			"Grid[0,0]":               call + "; Filler/Main rung 0",
			"Past[1]":                 "Filler/Main rung 0",
			"Past[1].14":              "",
			"Past[0]":                 "",
			"Tanks[1].Level":          call + " > Scale/Logic rung 0",
			"Tanks[1].Open":           "",
			"Tanks[0].Level":          "Filler/Blocks sheet 1 > Scale/Logic rung 0",
			"FirstTank.Open":          "Filler/Text line 1",
			"Scaler.Raw":              call,
			"Scaler.Runs":             call + " > Scale/Logic rung 0",
			"Scaler.Gain":             "",
			"Bought.Result":           "Filler/Text line 0",
			"Bought.In":               "",
			"Flags[3]":                "Filler/Blocks sheet 1",
			"Speed":                   call,
			"Program:Filler.Speed":    "",
			"Program:Filler.Setpoint": "a parameter connection",
			"Guard":                   "",
		})
	})
}

func TestWrittenOperands(t *testing.T) {
	for _, c := range []struct{ rung, written, untouched string }{
		{"ADD(A,B,C)", "C", "A B"},
		{"TON(T,?,?)", "T.ACC T.DN T", "A T.PRE T.PRE.3"},
		{"CTU(C,?,?)RES(C)PID(L,PV,0,Out.KP,0,0,0)", "C.ACC L.SO Out.KP", "C.PRE L.KP PV"},
		{"COP(A[0],U.First,3)", "U.First U.Second", "A[0]"},
		{"OTE(W.[n])", "W W.5", "n"},
		{"COP(A[0],B[4],2)", "B[4] B[5].X B", "A[0] B[3] B[6]"},
		{"FLL(0,B[4],n)", "B[900]", "n"},
		{"MOV(1,U[i].X)", "U[7].X", "U[7].Y i"},
		{"JSR(Sub,1,In,Out)", "Out", "In Sub"},
		{"SBR(A,B)", "A B", "C"},
		{"GSV(Task,THIS,Rate,R)", "R", "Rate"},
		{"GSV(Task,THIS,Rate,U.First)", "U.First", "U.Second"},
		{"GSV(WallClockTime,,LocalDateTime,U.First)", "U.First U.Second", "A[0]"},
		{"COP(A[0],U.First,N)", "U.First U.Second", "A[0] N"},
		{"ONS(S)OSR(A,B)XIC(C)", "S A B", "C"},
		{`MOV(1,\P.Own)`, "Program:P.Own", "Own"},
	} {
		want := map[string]string{}
		for name := range strings.FieldsSeq(c.written) {
			want[name] = "P/R rung 0"
		}
		for name := range strings.FieldsSeq(c.untouched) {
			want[name] = ""
		}
		expectWriters(t, parse(t, controller("PROGRAM P ROUTINE R N: "+c.rung+"; END_ROUTINE END_PROGRAM")), want)
	}
}

func TestWritersThroughRecursiveAndDoublingAddOns(t *testing.T) {
	const definition = `ADD_ON_INSTRUCTION_DEFINITION A%d PARAMETERS X : DINT (Usage := InOut); END_PARAMETERS
		ROUTINE Logic N: A%d(I,X)A%[2]d(I,X)A0(I,X); END_ROUTINE END_ADD_ON_INSTRUCTION_DEFINITION `
	p := parse(t, controller(numbered(60, definition)+"PROGRAM P ROUTINE R N: A0(I,Tag)CLR(Other); END_ROUTINE END_PROGRAM"))
	expectWriters(t, p, map[string]string{"Tag": "", "Other": "P/R rung 0"})
}

func TestAMessageWritesItsReply(t *testing.T) {
	const rung = "MSG(Get)MSG(Put)MSG(Ask);"
	for _, export := range []string{
		`CONTROLLER Plant TAG Get : MESSAGE (MessageType := CIP Data Table Read, RequestedLength := 2, LocalElement := In[4]);
		Put : MESSAGE (MessageType := CIP Data Table Write, LocalElement := Out); Ask : MESSAGE (MessageType := CIP Generic, LocalElement := Out, DestinationTag := Reply); END_TAG
		PROGRAM P ROUTINE R N: ` + rung + ` END_ROUTINE END_PROGRAM END_CONTROLLER`,
		`<RSLogix5000Content><Controller Name="Plant"><Tags>
		<Tag Name="Get" DataType="MESSAGE"><Data Format="Message"><MessageParameters MessageType="CIP Data Table Read" RequestedLength="2" LocalElement="In[4]"/></Data></Tag>
		<Tag Name="Put" DataType="MESSAGE"><Data Format="Message"><MessageParameters MessageType="CIP Data Table Write" LocalElement="Out"/></Data></Tag>
		<Tag Name="Ask" DataType="MESSAGE"><Data Format="Message"><MessageParameters MessageType="CIP Generic" LocalElement="Out" DestinationTag="Reply"/></Data></Tag>
		</Tags><Programs><Program Name="P"><Routines><Routine Name="R" Type="RLL"><RLLContent><Rung Number="0"><Text>` + rung + `</Text></Rung>
		</RLLContent></Routine></Routines></Program></Programs></Controller></RSLogix5000Content>`,
	} {
		p := testkit.Must(Read("export", strings.NewReader(export), SkipValues))
		expectWriters(t, p, map[string]string{"In[5]": "P/R rung 0", "Reply": "P/R rung 0", "In[6]": "", "Out": ""})
	}
}
