package web

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/server/history"
)

// eventJSON is a member of the list that /api/v1/events gives.
type eventJSON struct {
	Number     uint64        `json:"number"`
	Time       time.Time     `json:"time"`
	Health     string        `json:"health"`
	Kind       history.Kind  `json:"kind"`
	Controller string        `json:"controller"`
	Mapping    string        `json:"mapping"`
	State      string        `json:"state"`
	Problem    bool          `json:"problem"`
	Reason     string        `json:"reason"`
	Operands   []operandJSON `json:"operands"`
	Omitted    uint64        `json:"omitted,omitempty"`
	Duration   *float64      `json:"duration_seconds,omitempty"`
	Ongoing    bool          `json:"ongoing,omitempty"`
}

func (a *api) serveEvents(w http.ResponseWriter, r *http.Request) {
	q, err := parseEventQuery(r.URL.RawQuery)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	queue := a.pages
	if q.Limit == 0 || q.Limit > largestPage {
		queue = a.dumps
	}
	queue.serve(w, r, func() {
		w.Header().Set("Content-Type", "application/json")
		a.logIfUnsent(r, writeEvents(w, a.config.History.Find(r.Context(), q)))
	})
}

func parseEventQuery(raw string) (q history.Query, err error) {
	err = eachParameter(raw, func(key, value string) (err error) {
		switch key {
		case "controller":
			q.Controller = value
		case "mapping":
			q.Mapping = value
		case "only":
			if q.OnlyProblems = value == onlyProblems; !q.OnlyProblems {
				err = fmt.Errorf("found %q; write problems, or leave it out", value)
			}
		case "limit":
			q.Limit, err = parseCount(value, 1)
		case "filter":
			if q.Words = strings.Fields(value); len(q.Words) > maxFilterWords {
				err = fmt.Errorf("it has %d words and the limit is %d", len(q.Words), maxFilterWords)
			}
		case "from":
			q.From, err = parseTime(value)
		case "to":
			q.To, err = parseTime(value)
		case "before":
			if q.Before, err = strconv.ParseUint(value, 10, 63); err != nil || q.Before == 0 {
				err = fmt.Errorf("found %q; write the number of an event", value)
			}
		default:
			err = errors.New("it is not known; use filter, from, to, before, mapping, controller, only or limit")
		}
		return err
	})
	if err == nil && !q.To.IsZero() && q.To.Before(q.From) {
		err = errors.New(`parameter "to" is earlier than "from"; swap them`)
	}
	return q, err
}

// parseTime accepts a space in place of the + of an offset, because an unescaped + in a URL arrives as a space.
func parseTime(written string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, strings.Replace(written, " ", "+", 1))
	if err != nil {
		return t, fmt.Errorf("found %q; write a date, a time and a zone, as in 2026-03-01T22:00:00Z or 2026-03-01T22:00:00-05:00", written)
	}
	return t, nil
}

// writeEvents sends one event at a time, so that the whole history is never in memory.
func writeEvents(w io.Writer, events iter.Seq[history.Event]) error {
	out := bufio.NewWriter(w) // keeps its first error for Write or Flush
	_, _ = out.WriteString(`{"events":[`)
	comma := ""
	for e := range events {
		encoded, err := json.Marshal(describeEvent(&e))
		if err == nil {
			_, err = fmt.Fprintf(out, "%s%s", comma, encoded)
		}
		if comma = ","; err != nil {
			return err
		}
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

func (a *api) events(q history.Query) []eventJSON {
	out := []eventJSON{}
	for _, e := range a.config.History.Events(q) {
		out = append(out, describeEvent(&e))
	}
	return out
}

func describeEvent(e *history.Event) eventJSON {
	out := eventJSON{
		Number: e.Number, Time: jsonTime(e.Time), Kind: e.Kind, Controller: e.Controller, Mapping: e.Mapping,
		State: e.State, Health: e.Level().String(), Problem: e.Problem,
		Reason: e.Reason, Operands: describeOperands(e.Operands), Omitted: e.Omitted, Ongoing: e.Ongoing,
	}
	if e.Kind.Lasts() {
		out.Duration = new(float64(e.Duration.Milliseconds()) / 1000)
	}
	return out
}
