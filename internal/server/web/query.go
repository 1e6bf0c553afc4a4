package web

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"cptgw/gateway/terms"
)

const (
	largestPage    = 1000 // a request for more rows queues with those for all of them
	maxFilterWords = 16
)

// The values of the parameter only.
const (
	onlyProblems = "problems"
	onlyWarnings = "warnings"
	onlyShadow   = "shadow"
)

// query picks what /api/v1/status sends.
type query struct {
	words           words // each must occur
	controller      string
	states          []terms.State // nil for any
	only            string
	problemsFirst   bool
	offset, limit   int
	controllerLimit int
}

func parseQuery(raw string) (*query, error) {
	q := &query{limit: math.MaxInt, controllerLimit: math.MaxInt}
	return q, eachParameter(raw, q.set)
}

func eachParameter(raw string, set func(key, value string) error) error {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return fmt.Errorf("the parameters cannot be read: %w", err)
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if len(values[key]) > 1 {
			return fmt.Errorf("parameter %q is given %d times; give it once", key, len(values[key]))
		}
		if err := set(key, values.Get(key)); err != nil {
			return fmt.Errorf("parameter %q: %w", key, err)
		}
	}
	return nil
}

func (q *query) set(key, value string) (err error) {
	switch key {
	case "filter":
		if q.words = bytes.Fields(appendLower(nil, value)); len(q.words) > maxFilterWords {
			err = fmt.Errorf("it has %d words and the limit is %d", len(q.words), maxFilterWords)
		}
	case "controller":
		q.controller = value
	case "state":
		q.states, err = parseStates(value)
	case "only":
		if q.only = value; value != onlyProblems && value != onlyWarnings && value != onlyShadow {
			err = fmt.Errorf("found %q; write problems, warnings or shadow", value)
		}
	case "order":
		if q.problemsFirst = value == "problems"; !q.problemsFirst {
			err = fmt.Errorf("found %q; write problems, or leave it out for the order of the scans", value)
		}
	case "offset":
		q.offset, err = parseCount(value, 0)
	case "limit":
		q.limit, err = parseCount(value, 0)
	case "controller_limit":
		q.controllerLimit, err = parseCount(value, 0)
	default:
		err = errors.New("it is not known; use filter, controller, state, only, order, offset, limit or controller_limit")
	}
	return err
}

func parseCount(text string, least int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least {
		return 0, fmt.Errorf("found %q; write a whole number, %d or more", text, least)
	}
	return n, nil
}

func parseStates(list string) ([]terms.State, error) {
	known := terms.States()
	var states []terms.State
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(known, func(s terms.State) bool { return s.String() == name })
		if i < 0 {
			return nil, fmt.Errorf("found %q; write one or more of %v, with commas between", name, known)
		}
		states = append(states, known[i])
	}
	return states, nil
}
