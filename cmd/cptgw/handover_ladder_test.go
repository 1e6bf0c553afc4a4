package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"cptgw/expr"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

const (
	ladderScan = 2 * time.Millisecond
	taskRate   = 10 * time.Millisecond // in the export, and so the period of the imported mappings
)

// The input moves in every scan, so ladder's CPT never leaves the value that the gateway wrote.
func TestHandOverRaisesNoFalseAlarm(t *testing.T) {
	t.Parallel()
	const total = "XIO(GW_Totals)CPT(Total,Total + Flow)"
	w := &walk{plantFloor: startPlantFloor(t,
		[]string{"Level DINT", "Divisor DINT", "Litres DINT", "Flow DINT", "Total DINT", "GW_Totals BOOL"},
		[]string{"CPT(Level,Level + 1)", "CPT(Litres,Level * 12 / Divisor)", total})}
	w.set("Divisor", logix.Dint(1))
	w.set("Flow", logix.Dint(1))
	configure := func(totalMode string) {
		w.configure("{name: litres, dest: Litres, expression: Level * 12 / Divisor, valid: GW_Litres_OK, period: 50ms}",
			"{name: total, dest: Total, expression: Total + Flow, enable: XIC(GW_Totals), valid: GW_Total_OK, period: 50ms, mode: "+totalMode+"}")
	}
	w.keys = "timeout: 20s, heartbeat: GW_Heartbeat"
	configure("write")
	routine := filepath.Join(t.TempDir(), "gateway.L5X")
	expectExit(t, 0, "ladder", "--config", w.file, "-o", routine)
	w.importRoutine(routine)
	w.editRung(1, "XIO(GW_Litres_Usable)"+w.rungs[1])

	// Dests are read back with each beat, so the second beat follows a look at all that came before.
	awaitReadBack := func() { w.awaitGrowth("GW_Heartbeat", 2) }
	standIn := func() {
		w.await("GW_Litres_Usable", "0")
		w.awaitLadder()
	}
	stop := func() {
		w.gateway.awaitMetric(`cptgw_dest_overwritten_total\{.*\} 0`)
		w.gateway.stop(0)
		if alarm := regexp.MustCompile(`.*(contested|incomplete|someone else|another gateway|cannot be cleared).*`).FindString(w.gateway.stderr.String()); alarm != "" {
			t.Fatal("a false alarm:", alarm)
		}
		standIn()
	}
	handOverTotal := func() {
		configure("write")
		w.reload()
		w.settle()
		w.set("GW_Totals", logix.Bool(true))
		w.await("GW_Total_OK", "1")
	}

	configure("shadow")
	w.start()
	w.await("GW_Litres_Usable", "1")
	handOverTotal()
	awaitReadBack()

	w.set("Divisor", logix.Dint(0))
	standIn()
	w.set("Divisor", logix.Dint(1))
	w.await("GW_Litres_Usable", "1")
	w.set("GW_Totals", logix.Bool(false))
	w.await("GW_Total_OK", "0")
	configure("shadow")
	w.reload()
	awaitReadBack()
	handOverTotal()
	stop()

	w.start()
	w.await("GW_Litres_Usable", "1")
	w.await("GW_Total_OK", "1")
	awaitReadBack()
	w.set("GW_Totals", logix.Bool(false))
	expectExit(t, 0, "promote", "--undo", "--config", w.file)
	w.reload()
	standIn()
	w.await("GW_Total_OK", "0")
	w.settle()
	stop()
}

// plantFloor is a simulated controller whose ladder runs, and what Studio 5000 can do to it online.
type plantFloor struct {
	*bench
	export string // the project as it was at the start

	tags            string // as L5X
	rungs, watchdog []string
	subroutine      []string        // the rungs of Calc
	rate            time.Duration   // of the task in the export
	stir            func(ladderRun) // moves the inputs before each scan; may be nil

	mu       sync.Mutex          // guards the rest; taken inside the controller's lock
	logic    [2][]project.Series // of Main and of Calc
	scans    int
	computed map[string]int // by Dest: how often ladder ran its CPT
	written  map[string]int // by tag: how often a gateway wrote it
}

// startPlantFloor takes tags as "Name TYPE".
func startPlantFloor(t *testing.T, tags, rungs []string) *plantFloor {
	t.Helper()
	return startPlant(t, &plantFloor{rungs: rungs, rate: taskRate}, tags)
}

func startPlant(t *testing.T, p *plantFloor, tags []string) *plantFloor {
	t.Helper()
	p.bench, p.computed, p.written = newBench(t, sim.Config{Project: "Farm"}), map[string]int{}, map[string]int{}
	p.export = filepath.Join(filepath.Dir(p.file), "Farm.L5X")
	p.addTags(tags...)
	if err := os.Remove(p.file); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(p.export, []byte(p.l5x()), 0o600); err != nil {
		t.Fatal(err)
	}
	p.OnWrite(func(w sim.Write) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.written[w.Path.String()]++
	})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(ladderScan) {
			p.Update(p.scan)
		}
	})
	return p
}

func (p *plantFloor) l5x() string {
	routine := func(name string, texts []string) string {
		var rungs strings.Builder
		for i, rung := range texts {
			fmt.Fprintf(&rungs, `<Rung Number="%d" Type="N"><Text><![CDATA[%s;]]></Text></Rung>`, i, strings.TrimSuffix(rung, ";"))
		}
		return `<Routine Name="` + name + `" Type="RLL"><RLLContent>` + rungs.String() + `</RLLContent></Routine>`
	}
	return `<RSLogix5000Content SchemaRevision="1.0" SoftwareRevision="33.00" TargetName="Farm" TargetType="Controller">
<Controller Use="Target" Name="Farm" ProcessorType="1756-L83E" MajorRev="33" MinorRev="11"><Tags>` + p.tags + `</Tags>
<Programs><Program Name="P" MainRoutineName="Main"><Routines>` + routine("Main", slices.Concat(p.watchdog, p.rungs)) + routine("Calc", p.subroutine) + `</Routines></Program></Programs>
<Tasks><Task Name="T" Type="PERIODIC" Rate="` + fmt.Sprint(p.rate.Milliseconds()) + `"><ScheduledPrograms><ScheduledProgram Name="P"/></ScheduledPrograms></Task></Tasks>
</Controller></RSLogix5000Content>`
}

// assemble makes the edits so far take effect.
func (p *plantFloor) assemble() {
	p.t.Helper()
	edited, err := project.Read("Farm.L5X", strings.NewReader(p.l5x()))
	if err != nil {
		p.t.Fatal(err)
	}
	var logic [2][]project.Series
	for i, routine := range edited.Programs[0].Routines {
		for _, rung := range routine.Rungs {
			logic[i] = append(logic[i], testkit.Must(rung.Split()))
		}
	}
	p.Edit(edited.Catalog())
	p.mu.Lock()
	defer p.mu.Unlock()
	p.logic = logic
}

func (p *plantFloor) addTags(tags ...string) {
	for _, tag := range tags {
		name, dataType, _ := strings.Cut(tag, " ")
		p.tags += fmt.Sprintf(`<Tag Name="%s" TagType="Base" DataType="%s" ExternalAccess="Read/Write"/>`, name, dataType)
	}
	p.assemble()
}

func (p *plantFloor) editRung(number int, rung string) {
	p.rungs[number] = rung
	p.assemble()
}

// importRoutine takes in what cptgw ladder wrote: the tags that are new, and the rungs.
func (p *plantFloor) importRoutine(file string) {
	p.t.Helper()
	routine, err := project.Open(file)
	if err != nil {
		p.t.Fatal(err)
	}
	for _, tag := range regexp.MustCompile(`(?s)<Tag (Name="\w+").*?</Tag>`).FindAllStringSubmatch(fileText(p.t, file), -1) {
		if !strings.Contains(p.tags, "<Tag "+tag[1]) {
			p.tags += tag[0]
		}
	}
	p.assemble()
	if err := p.Load(routine.Values()); err != nil {
		p.t.Fatal(err)
	}
	for _, rung := range routine.Programs[0].Routines[0].Rungs {
		p.watchdog = append(p.watchdog, rung.Text)
	}
	p.assemble()
}

func (p *plantFloor) awaitLadder() {
	p.t.Helper()
	scans := func() int {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.scans
	}
	want := scans() + 2
	waitUntil(p.t, "ladder has scanned", func() bool { return scans() >= want })
}

// writesOf says how often ladder and gateway have each written a tag.
func (p *plantFloor) writesOf(tag string) (ladder, gateway int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.computed[tag], p.written[tag]
}

func (p *plantFloor) scan(tx *sim.Tx) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stir != nil {
		p.stir(ladderRun{p, tx})
	}
	ladderRun{p, tx}.runLogic()
	p.scans++
}

func (r ladderRun) runLogic() { r.routine(r.logic[0]) }

func (r ladderRun) routine(rungs []project.Series) {
	for _, rung := range rungs {
		r.series(rung, true)
	}
}

// ladderRun knows just the instructions of these tests and of the watchdog.
type ladderRun struct {
	*plantFloor
	tx *sim.Tx
}

func (r ladderRun) series(series project.Series, power bool) bool {
	for _, e := range series {
		a, b := e.Operand(0), e.Operand(1)
		switch {
		case e.Legs != nil:
			fork := power
			power = false
			for _, leg := range e.Legs {
				power = r.series(leg, fork) || power
			}
		case e.Name == "OTE":
			r.put(a, logix.Bool(power))
		case e.Name == "ONS":
			was := r.get(a).Bool()
			r.put(a, logix.Bool(power))
			power = power && !was
		case !power, e.Name == "NOP":
		case e.Name == "XIC":
			power = a != "S:FS" && r.get(a).Bool() // an online edit has no first scan
		case e.Name == "AFI":
			power = false
		case e.Name == "XIO":
			power = !r.get(a).Bool()
		case e.Name == "NEQ", e.Name == "NE":
			power = r.get(a) != r.get(b)
		case e.Name == "MOV", e.Name == "MOVE":
			if number, err := logix.ParseValue(logix.DINT, a); err == nil {
				r.put(b, number)
			} else {
				r.put(b, r.get(a))
			}
		case e.Name == "JSR":
			r.routine(r.logic[1])
		case e.Name == "OTL", e.Name == "OTU":
			r.put(a, logix.Bool(e.Name == "OTL"))
		case e.Name == "RES":
			r.put(a+".ACC", logix.Dint(0))
			r.put(a+".DN", logix.Bool(false))
		case e.Name == "TON":
			elapsed := r.get(a+".ACC").Int64() + ladderScan.Milliseconds()
			r.put(a+".ACC", logix.Int(logix.DINT, elapsed))
			r.put(a+".DN", logix.Bool(elapsed >= r.get(a+".PRE").Int64()))
		case e.Name == "CPT":
			r.compute(a, b)
		default:
			r.t.Errorf("the test does not know %s", e.Name)
		}
	}
	return power
}

func (r ladderRun) compute(dest, source string) {
	expression, err := expr.Parse(source)
	if err != nil {
		r.t.Error(err)
		return
	}
	options := expr.Options{Family: logix.Family5580, Dest: r.get(dest).Type()}
	var values []logix.Value
	for _, operand := range expression.Operands() {
		value := r.get(operand.Text)
		values, options.Types = append(values, value), append(options.Types, value.Type())
	}
	program, err := expression.Compile(options)
	if err != nil {
		r.t.Error(err)
		return
	}
	r.put(dest, program.Eval(values).Value)
	r.computed[dest]++
}

func (r ladderRun) get(tag string) logix.Value {
	value, err := r.tx.Get(tag)
	if err != nil {
		r.t.Error(err)
	}
	return value
}

func (r ladderRun) put(tag string, value logix.Value) {
	if err := r.tx.Set(tag, value); err != nil {
		r.t.Error(err)
	}
}
