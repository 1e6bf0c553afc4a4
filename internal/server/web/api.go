package web

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"net/http"

	"cptgw/gateway"
	"cptgw/internal/server/history"
)

// api answers the routes under /api/v1.
type api struct {
	config Config
	// Downloads of whole lists have their own queue, so that slow ones never keep the page waiting.
	pages, dumps requestQueue
	searches     searches
}

func newAPI(config Config) *api {
	return &api{config: config, pages: newRequestQueue(), dumps: newRequestQueue()}
}

func (a *api) serveStatus(w http.ResponseWriter, r *http.Request) {
	a.serveList(w, r, func(l *list) error {
		w.Header().Set("Content-Type", "application/json")
		return writeStatus(w, a.summarize(l), l.rows)
	})
}

func (a *api) serveCSV(w http.ResponseWriter, r *http.Request) {
	a.serveList(w, r, func(l *list) error {
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", `attachment; filename="cptgw-mappings.csv"`)
		return writeCSV(w, l.rows)
	})
}

// list is the mappings that a query chose.
type list struct {
	query   *query
	health  gateway.Health
	rows    iter.Seq[*mappingJSON] // a row is valid until the next is yielded
	matched int
}

func (a *api) serveList(w http.ResponseWriter, r *http.Request, send func(*list) error) {
	q, err := parseQuery(r.URL.RawQuery)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	queue := a.pages
	if q.limit > largestPage {
		queue = a.dumps
	}
	queue.serve(w, r, func() {
		health := a.config.Gateway.Health()
		chosen, matched := a.newChooser(q, health.Summary).choose()
		rows := func(yield func(*mappingJSON) bool) {
			judge := newJudge(health.Summary)
			var row mappingJSON
			for m := range chosen {
				if row = describeMapping(m, judge); !yield(&row) {
					return
				}
			}
		}
		a.logIfUnsent(r, send(&list{q, health, rows, matched}))
	})
}

// writeStatus sends the summary with one more member, mappings. It sends that list
// a row at a time, so that the JSON of a whole plant is never in memory.
func writeStatus(w io.Writer, summary summaryJSON, rows iter.Seq[*mappingJSON]) error {
	head, err := json.Marshal(summary)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 32<<10) // keeps its first error for Encode or Flush
	fmt.Fprintf(out, "%s,\"mappings\":[\n", head[:len(head)-1])
	encoder := json.NewEncoder(out)
	comma := ""
	for row := range rows {
		_, _ = out.WriteString(comma)
		comma = ","
		if err := encoder.Encode(row); err != nil {
			return err
		}
	}
	fmt.Fprintln(out, "]}")
	return out.Flush()
}

const mostEventsOfAMapping = 30

// serveMapping takes the name as a parameter, because a name may hold slashes
// and dots, which proxies rewrite in a path.
func (a *api) serveMapping(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Query().Get("name")
	if name == "" {
		http.Error(w, "say which mapping, as in /api/v1/mapping?name=yield", http.StatusBadRequest)
		return
	}
	status, detail, found := a.config.Gateway.Detail(name)
	if !found {
		http.Error(w, fmt.Sprintf("no mapping is named %q; /api/v1/status lists them", name), http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	out := describeDetail(&status, detail, newJudge(a.config.Gateway.Summary()))
	out.Events = a.events(history.Query{Mapping: out.Name, MappingOn: out.Controller, Limit: mostEventsOfAMapping})
	a.logIfUnsent(r, json.NewEncoder(w).Encode(out))
}

// logIfUnsent logs only for debugging, since the cause is nearly always a client that has gone away.
func (a *api) logIfUnsent(r *http.Request, err error) {
	if err != nil {
		a.config.Logger.Debug("answer not sent", "path", r.URL.Path, "error", err)
	}
}
