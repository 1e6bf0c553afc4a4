package sim

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/base/wire"
	export "cptgw/internal/studio/project"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func corpus(t *testing.T, name string) string {
	t.Helper()
	root := testkit.Corpus(t)
	return filepath.Join(root, name)
}

// TestServesRealExports reads back every stored value that a client may see.
func TestServesRealExports(t *testing.T) {
	files, err := filepath.Glob(corpus(t, "exports/*.L5?"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no exports: %v", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			p, err := export.Open(file)
			if err != nil {
				t.Fatal(err)
			}
			c := start(t, Config{Family: p.Identity().Family, Model: p.Identity().Model, Tags: p.Catalog()})
			if err := c.Load(p.Values()); err != nil {
				t.Fatal(err)
			}
			ch, count := dial(t, c).open(1, 500), 0
			for path, want := range p.Values() {
				wantValue(t, c, path.String(), want)
				if tag, _ := p.Tag(path); tag.Access != logix.NoAccess {
					if got := readOverWire(t, ch, tag); got != want {
						t.Errorf("%s reads as %v, want %v", path, got, want)
					}
					count++
				}
			}
			for tag := range p.Catalog().Tags() {
				if tag.AliasFor != nil && tag.Struct == nil && tag.Dims == nil {
					want, _ := c.Get(tag.AliasFor.String())
					wantValue(t, c, logix.Path{Program: tag.Program, Segments: []logix.Segment{{Name: tag.Name}}}.String(), want)
				}
			}
			wantViolations(t, c, 0)
			t.Logf("%d values", count)
		})
	}
}

func readOverWire(t *testing.T, ch *channel, tag logix.Tag) logix.Value {
	t.Helper()
	path, index := tag.Path, tag.Path.Subscripts()
	bit, inWord := 0, tag.Type == logix.BOOL && path.Segments[len(path.Segments)-1].Index != nil
	if last := len(index) - 1; inWord {
		bit, index[last] = index[last]%32, index[last]/32
	}
	reply := ch.ask(hex.EncodeToString(wire.AppendRead(nil, wire.AppendTagPath(nil, path.WithSubscripts(index), 0), 1)))
	if reply[2] != 0 {
		t.Fatalf("%s: % x", path, reply)
	}
	value := wire.Value(logix.Type(reply[4]), reply[6:])
	if inWord {
		return logix.Bool(value.Bits()>>bit&1 != 0)
	}
	return value
}

// recorded holds the tags of the recorded exchanges.
var recorded = []string{
	"SCADA INT[30]", "HorizontalPosition REAL", "ZZZ_ZZZ_ARRAY DINT[2]", "MyString STRING",
	"LMS_SETPOINTCHANGE_RECEIVED BOOL", "LMS_DISABLE_2DSCANNER1 BOOL", "LMS_DISABLE_2DSCANNER2 BOOL", "LMS_DISABLE_BARCODE_SCANNER BOOL", "LMS_ALIVEBIT BOOL",
	"TotalCount DINT", "CartonSize DINT", "ControlWord DINT", "parts INT", "setpoints REAL[10]", "profile DINT[1,2,300]", "dwell3 TIMER",
	"type STRUCT_A limit4:BOOL limit7:BOOL travel:DINT errors:SINT wear:REAL", "struct1 STRUCT_A",
	"type STRUCT_B pilot_on:BOOL hourlyCount:INT[12] rate:REAL", "struct2 STRUCT_B", "MachineSummary STRUCT_B",
	"type STRUCT_C today:STRUCT_B", "type STRUCT_D myarray:STRUCT_C[2]", "myDstruct4 STRUCT_D[1]",
}

func setRecordedValues(t *testing.T, c *Controller) {
	for tag, text := range map[string]string{
		"SCADA[0]": "-32729", "TotalCount": "534", "parts": "42", "profile[0,1,257]": "752", "profile[0,1,258]": "50988", "dwell3.ACC": "549",
		"struct1.limit4": "1", "struct1.limit7": "1", "struct1.travel": "85", "struct1.errors": "119", "struct1.wear": "10.7", "struct2.pilot_on": "1",
		"MachineSummary.pilot_on": "1", "MachineSummary.rate": "1", "myDstruct4[0].myarray[1].today.hourlyCount[3]": "23760", "MyString.LEN": "43",
	} {
		old, _ := c.Get(tag)
		value, err := logix.ParseValue(old.Type(), text)
		if err != nil {
			t.Fatal(tag, err)
		}
		set(t, c, tag, value)
	}
	for i := range 12 {
		set(t, c, fmt.Sprintf("MachineSummary.hourlyCount[%d]", i), logix.Int(logix.INT, int64(i)))
	}
	for i, char := range "Umm, I now see you in the wireshark capture" {
		set(t, c, fmt.Sprintf("MyString.DATA[%d]", i), logix.Int(logix.SINT, int64(char)))
	}
}

// TestAnswersAsRecorded sends requests from real traffic and from the manual, and wants the same replies.
func TestAnswersAsRecorded(t *testing.T) {
	file, err := os.Open(corpus(t, "wire/exchanges.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	type exchange struct{ ID, Layer, Request, Reply string }
	exchanges := map[string]exchange{}
	for decoder := json.NewDecoder(file); decoder.More(); {
		var e exchange
		if err := decoder.Decode(&e); err != nil {
			t.Fatal(err)
		}
		exchanges[e.ID] = e
	}
	c, ch := connect(t, recorded...)
	setRecordedValues(t, c)
	for id := range strings.FieldsSeq(`clx-listservices l61-readfrag-1 l61-writefrag plant-rmw-1 plant-rmw-4 plant-rmw-5
		clx-large-fo clx-read-real clx-forward-close p4x-large-fo p4x-readfrag-dint p4x-read-string cpppo-fo l23e-no-tag
		pm-read pm-write pm-rmw pm-read-struct pm-read-int pm-write-element pm-read-3d pm-read-timer-acc pm-read-bool pm-read-struct-a pm-read-nested`) {
		e := exchanges[id]
		request, want := octets(e.Request), octets(e.Reply)
		var got []byte
		switch {
		case len(request) == 0:
			t.Fatalf("%s is not in the corpus", id)
		case e.Layer == "cip":
			got = ch.ask(e.Request)
		case request[0] == 0x70:
			got, want = ch.ask(e.Request[2*connectedHeader:]), want[connectedHeader:]
		case request[0] == 0x6F:
			got, want = ch.socket.ask(e.Request[2*40:]), want[40:]
		default:
			got = ch.exchange(request)
		}
		if strings.HasSuffix(id, "-fo") && len(got) == len(want) {
			copy(got[4:8], want[4:]) // each target picks its own O->T id
		}
		if id == "pm-read-struct-a" {
			// The manual has the handle 0xFAC1. The checksum that gives its other
			// handle, 0x9ECD, makes this one 0xFAC7, so the 1 is taken for a misprint.
			want[6] = 0xC7
		}
		wantBytes(t, id, got, hex.EncodeToString(want))
	}
	wantViolations(t, c, 0)
}
