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
	mapping *mapping.Mapping // nil if the column is about a tag
	place                    // of that tag
	writers []*use           // of that tag
	filled  int              // how many of the column's cells are not empty

	tag     desk.Tag
	results []*desk.Result // the mapping's, or one for each mapping that writes the tag

	checked, failed int
	looseMatch      string // an example of a result that passed only because a whole number was expected; see isLooseMatch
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

// connect finds the tag and the results at the desk.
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

// finding is the state and the value of a mapping or a tag after the scans.
type finding struct {
	result *desk.Result // the one that explains the finding; nil if none does
	state  terms.State
	value  logix.Value // has no value while the mapping is held
}

// find returns what the scans have left. Of several mappings that write one tag, the last whose rung is true counts, as in ladder.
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
		f.result, f.state = r, r.State()
		if u.role == asDest && r.Value().Type() == 0 {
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
	return err == nil && exact.String() == f.value.String() // compared as text, since NaN has many bit patterns
}
