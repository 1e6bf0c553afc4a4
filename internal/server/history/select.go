package history

import (
	"slices"
	"strings"
	"time"
	"unicode"
)

// searchedAtOnce is how many events a search reads before it lets others use the file.
const searchedAtOnce = 20_000

// selection is the part of a SELECT statement that follows the table's name. It only narrows the candidates down: Query.admits and
// Query.finds make the final choice.
type selection struct {
	clauses string
	values  []any
}

func (s selection) and(condition string, values ...any) selection {
	return selection{s.clauses + " AND " + condition, slices.Concat(s.values, values)}
}

// indexScans returns the selections that together cover a query. Each names an index that gives events in the order of their
// numbers, so the cost of a page does not depend on the size of the file.
func indexScans(q *Query) []selection {
	const ofHolder, ofController = "INDEXED BY by_holder WHERE holder_key = ?", "INDEXED BY by_controller WHERE controller_key = ? AND problem = ?"
	switch {
	case q.Mapping != "" && q.MappingOn != "":
		return []selection{{ofHolder, []any{keyOf(q.Mapping)}}, {ofHolder, []any{holderKey(q.MappingOn, "")}}}
	case q.Mapping != "":
		return []selection{{ofHolder, []any{keyOf(q.Mapping)}}}
	case q.Controller != "" && q.OnlyProblems:
		return []selection{{ofController, []any{keyOf(q.Controller), true}}}
	case q.Controller != "":
		return []selection{{ofController, []any{keyOf(q.Controller), true}}, {ofController, []any{keyOf(q.Controller), false}}}
	case q.OnlyProblems:
		return []selection{{"INDEXED BY problems WHERE problem = 1", nil}}
	}
	return []selection{{"NOT INDEXED WHERE true", nil}}
}

func (s selection) narrowedBy(q *Query) selection {
	if q.OnlyProblems {
		s = s.and("problem = 1")
	}
	if !q.From.IsZero() {
		s = s.and("ended >= ?", q.From.UnixMilli())
	}
	if !q.To.IsZero() {
		s = s.and("began <= ?", q.To.UnixMilli())
	}
	for _, word := range q.Words {
		s = s.and("concat_ws(' ', controller, mapping, state, kind, reason) LIKE ?", patternFor(word))
	}
	return s
}

// patternFor returns a LIKE pattern that matches every text with the word in it, and perhaps some others. LIKE ignores the case of
// ASCII letters only, so every other character becomes a wildcard.
func patternFor(word string) string {
	const longest = 100 // SQLite refuses a long pattern
	pattern := strings.Map(func(r rune) rune {
		if r <= ' ' || r > unicode.MaxASCII || r == '%' {
			return '_'
		}
		return r
	}, word)
	return "%" + pattern[:min(len(pattern), longest)] + "%"
}

// fill adds the file's candidates to a page.
func (f *file) fill(q *Query, p *page) error {
	for _, scan := range indexScans(q) {
		scan = scan.and("number < ?", p.ceiling)
		if q.isSearch() {
			var floor uint64
			nth := "SELECT coalesce((SELECT number FROM event " + scan.clauses + " ORDER BY number DESC LIMIT 1 OFFSET ?), 0)"
			if err := f.db.QueryRow(nth, append(slices.Clone(scan.values), searchedAtOnce)...).Scan(&floor); err != nil {
				return err
			}
			p.floor = max(p.floor, floor)
		}
		found, err := f.read(scan.and("number >= ?", p.floor).narrowedBy(q), p.size)
		if err != nil {
			return err
		}
		p.add(found)
	}
	return nil
}

func (f *file) read(s selection, limit int) (found []entry, err error) {
	rows, err := f.db.Query("SELECT number, began, ended, problem, omitted, kind, controller, mapping, state, reason, operands FROM event "+
		s.clauses+" ORDER BY number DESC LIMIT ?", append(s.values, limit)...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var (
			e                = entry{place: inFile}
			began, ended     int64
			reason, operands string
		)
		if err := rows.Scan(&e.number, &began, &ended, &e.problem, &e.omitted, &e.kind, &e.controller, &e.mapping, &e.state, &reason, &operands); err != nil {
			return nil, err
		}
		if e.ongoing = ended == notEnded; !e.ongoing {
			e.duration = time.Duration(ended-began) * time.Millisecond
		}
		e.time, e.reason, e.operands = time.UnixMilli(began), func() string { return reason }, decodeOperands(operands)
		found = append(found, e)
	}
	return found, rows.Err()
}
