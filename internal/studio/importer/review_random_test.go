package importer

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cptgw/internal/studio/project"
	"cptgw/tools/testkit"
)

var randomPrograms = flag.Int("programs", 600, "how many random programs to review")

// tagValues has each BOOL as 0 or 1.
type tagValues map[string]int

// of takes a number, a tag, or a sum of those.
func (v tagValues) of(sum string) (total int) {
	for term := range strings.SplitSeq(sum, " + ") {
		number, _ := strconv.Atoi(term)
		total += number + v[term]
	}
	return total
}

// player runs ladder, and knows nothing of package review.
type player struct {
	tags     tagValues
	routines map[string][]project.Series
	between  func()         // is called after each instruction, when a gateway might read
	isTested bool           // power has come through a test
	chosen   map[string]int // how often each tag has been written behind a test
}

func (p *player) run(routine string) {
	byCall := p.isTested
	for _, rung := range p.routines[routine] {
		p.series(rung, true)
		p.isTested = byCall
	}
}

func (p *player) series(series project.Series, power bool) bool {
	bit, byCall := map[bool]int{true: 1}, p.isTested
	for _, e := range series {
		switch a, b := e.Operand(0), e.Operand(1); {
		case e.Legs != nil:
			power = power && slices.ContainsFunc(e.Legs, func(leg project.Series) bool { return p.series(leg, true) })
		case e.Name == "OTE":
			p.tags[a] = bit[power]
		case e.Name == "ONS":
			p.tags[a], power = bit[power], power && p.tags[a] == 0
		case !power:
		case e.Name == "XIC", e.Name == "XIO":
			power, p.isTested = p.tags[a] == bit[e.Name == "XIC"], true
		case e.Name == "OTL", e.Name == "OTU":
			p.tags[a] = bit[e.Name == "OTL"]
		case e.Name == "MOV":
			p.tags[b] = p.tags.of(a)
		case e.Name == "CPT":
			p.tags[a] = p.tags.of(b)
		case e.Name == "JSR":
			p.run(a)
		}
		if (e.Name == "OTE" && byCall || power && p.isTested && slices.Contains([]string{"MOV", "OTL", "OTU"}, e.Name)) && p.chosen != nil {
			p.chosen[e.Operands[len(e.Operands)-1]]++
		}
		p.between()
	}
	return power
}

func randomRungs(random *rand.Rand, count int, oneShots *[]string) (rungs []string) {
	pick := func(names string) string { return strings.Fields(names)[random.IntN(len(strings.Fields(names)))] }
	for range count {
		var rung string
		for range random.IntN(3) {
			rung += pick("XIC XIC XIO") + "(" + pick("A B C P1 Prev") + ")"
		}
		if rung != "" && len(*oneShots) > 0 && random.IntN(6) == 0 {
			rung, *oneShots = rung+"ONS("+(*oneShots)[0]+")", (*oneShots)[1:]
		}
		switch random.IntN(3) {
		case 0:
			rung += fmt.Sprintf("CPT(%s,%s + %d)", pick("X X W"), pick("Y Z W i"), 1+random.IntN(9))
		case 1:
			rung += fmt.Sprintf("MOV(%s,%s)", pick("Y Z 0 7 W X"), pick("i i i W"))
		default:
			rung += pick("OTE OTE OTL OTU") + "(" + pick("P1 Prev") + ")"
		}
		rungs = append(rungs, rung)
	}
	return rungs
}

// Once the inputs have stood still and ladder has settled, a gateway that reads at any
// point of the scan must leave in each Dest what ladder leaves there.
func TestWhatNeedsNoReviewWritesWhatLadderDoes(t *testing.T) {
	compared := 0
	for seed := range uint64(*randomPrograms) {
		random, oneShots := rand.New(rand.NewPCG(seed, 0)), []string{"Once", "Twice"}
		main := randomRungs(random, 2+random.IntN(3), &oneShots)
		main = slices.Insert(main, random.IntN(len(main)), []string{"", "XIC(A)", "XIO(P1)"}[random.IntN(3)]+"JSR(Sub,0)")
		rungs := map[string][]string{"Main": main, "Sub": randomRungs(random, 1+random.IntN(2), &oneShots)}
		logic := strings.Join(rungs["Main"], ";") + "|Sub:" + strings.Join(rungs["Sub"], ";")
		got := importText(t, projectOfRungs(logic))
		if got.Mappings == 0 || got.Mappings != got.Found || got.ToReview != nil || strings.Contains(got.column("trigger"), "rising") {
			continue
		}
		ladder := player{tags: tagValues{}, routines: map[string][]project.Series{}, between: func() {}}
		for name, texts := range rungs {
			for _, text := range texts {
				ladder.routines[name] = append(ladder.routines[name], testkit.Must(project.Rung{Text: text}.Split()))
			}
		}
		var mappings []project.Series
		for _, keys := range got.Keys {
			mappings = append(mappings, testkit.Must(project.Rung{Text: keys["enable"] + "CPT(" + keys["dest"] + "," + keys["expression"] + ")"}.Split()))
		}
		if wrong := playBeside(random, &ladder, mappings, &compared); wrong != "" {
			t.Errorf("seed %d: %s: %s", seed, logic, wrong)
		}
	}
	if compared < *randomPrograms {
		t.Errorf("only %d comparisons were made", compared)
	}
}

func playBeside(random *rand.Rand, ladder *player, mappings []project.Series, compared *int) (wrong string) {
	var dests []string
	for _, m := range mappings {
		dests = append(dests, m[len(m)-1].Operand(0))
	}
	for range 30 {
		if input := string("ABCYZ"[random.IntN(5)]); input < "Y" {
			ladder.tags[input] ^= 1
		} else {
			ladder.tags[input] = 100 + random.IntN(900)
		}
		for range 8 {
			ladder.run("Main")
		}
		settled := maps.Clone(ladder.tags)
		var readings []tagValues
		ladder.between = func() { readings = append(readings, maps.Clone(ladder.tags)) }
		ladder.chosen = map[string]int{"": 0}
		ladder.run("Main")
		// The manual leaves it to the engineer that two rungs which choose a tag's value are not true together.
		if ladder.between = func() {}; !maps.Equal(settled, ladder.tags) || slices.Max(slices.Collect(maps.Values(ladder.chosen))) > 1 {
			continue
		}
		for _, reading := range readings {
			// After the hand-over the Dests hold what the gateway last wrote.
			for _, dest := range dests {
				reading[dest] = settled[dest]
			}
			gateway := player{tags: reading, routines: map[string][]project.Series{"": mappings}, between: func() {}}
			gateway.run("")
			for _, dest := range dests {
				if *compared++; reading[dest] != settled[dest] {
					return fmt.Sprintf("the gateway writes %s = %d, and ladder has %v", dest, reading[dest], settled)
				}
			}
		}
	}
	return ""
}
