package desktest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cptgw/gateway/desk"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/sheet"
	"cptgw/logix"
	"cptgw/mapping"
)

// expectation is a column that says what a mapping's result or a written tag should be.
type expectation struct {
	heading
	mapping *mapping.Mapping // nil for a tag, which has
	place                    // and
	writers []*use
	filled  int // how many of its cells are not empty

	tag     desk.Tag
	results []*desk.Result // of the mapping, or of each writer that is one

	checked, failed int
	coarse          string // an example of a result that passed only as a whole number
}

// wanted is one cell of an expectation.
type wanted struct {
	kind  wantedKind
	value string // as [logix.ParseValue] takes it
	state terms.State
}

type wantedKind uint8

const (
	wantsNothing wantedKind = iota
	wantsRounded            // a decimal number
	wantsExactly            // NaN, an infinity or a pattern of bits
	wantsState
)

var statesByName = func() map[string]terms.State {
	byName := map[string]terms.State{}
	for _, state := range terms.States() {
		byName[state.String()] = state
	}
	return byName
}()

func (e *expectation) connect(d *desk.Desk) {
	if e.mapping != nil {
		e.results = []*desk.Result{d.Result(e.mapping)}
		return
	}
	e.tag = e.variable.project.Tag(e.base)
	for _, u := range e.writers {
		if u.mapping != nil {
			e.results = append(e.results, d.Result(u.mapping))
		}
	}
}

func (e *expectation) read(cell string, numbers *sheet.Numbers) (wanted, error) {
	if cell == "" {
		return wanted{}, nil
	}
	if number, err := numbers.Plain(cell); !errors.Is(err, sheet.ErrNoNumber) {
		return wanted{kind: wantsRounded, value: number}, err
	}
	name := strings.ReplaceAll(strings.ToLower(cell), " ", "_")
	if state, isState := statesByName[name]; isState && len(e.results) == 0 {
		return wanted{}, errors.New("the heartbeat has no state; expect a number")
	} else if isState {
		return wanted{kind: wantsState, state: state}, nil
	}
	switch kind, value := readWord(cell); kind {
	case truthWord:
		return wanted{kind: wantsRounded, value: value}, nil
	case floatWord:
		return wanted{kind: wantsExactly, value: value}, nil
	case radixWord:
		_, err := logix.ParseValue(logix.ULINT, value)
		return wanted{kind: wantsExactly, value: value}, err
	case badWord, noReadingWord:
		return wanted{}, fmt.Errorf("%.60q is no state; write bad_source for a mapping that a bad tag holds, or leave the cell empty to expect nothing", cell)
	}
	if near := text.Nearest(name, maps.Keys(statesByName)); near != "" {
		return wanted{}, fmt.Errorf("%.60q is no state; did you mean %s?", cell, near)
	}
	return wanted{}, notANumber(cell, "a state such as ok, disabled, bad_source, math_fault, out_of_range or incomplete")
}

// finding is how a mapping or a tag stands after the scans.
type finding struct {
	result *desk.Result // that accounts for it; nil if none does
	state  terms.State
	value  logix.Value // no value while it is held
}

// find lets the last rung that acts on a tag account for it, as in ladder.
func (e *expectation) find() finding {
	if e.mapping != nil {
		r := e.results[0]
		return finding{r, r.State(), r.Value()}
	}
	f := finding{state: terms.StateDisabled, value: e.tag.Value()}
	for i, r := range slices.Backward(e.results) {
		u := e.writers[i]
		if dest, found := r.Dest(); u.operand.Indirect && found && dest.Whole != e.tag.Whole {
			continue
		}
		if r.State() == terms.StateDisabled {
			f.result = cmp.Or(f.result, r)
			continue
		}
		if f.result, f.state = r, r.State(); u.role == asDest && r.Value().Type() == 0 {
			f.value = logix.Value{}
		}
		break
	}
	return f
}

func (w wanted) isMetBy(f finding) bool {
	switch {
	case w.kind == wantsState:
		return f.state == w.state
	case f.value.Type() == 0:
		return false
	case w.kind == wantsRounded:
		return roundsTo(f.value, w.value)
	}
	exact, err := logix.ParseValue(f.value.Type(), w.value)
	return err == nil && exact.String() == f.value.String() // NaN has many patterns
}
