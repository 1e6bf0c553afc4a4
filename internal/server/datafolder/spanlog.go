package datafolder

import (
	"database/sql"
	"encoding/binary"
	"fmt"
	"slices"

	"cptgw/gateway/saved"
	"cptgw/internal/server/sqlitefile"
)

// A moving window is stored as about a hundred spans (see saved.Span). They are too many to write twice a second, but a span never
// changes. So each controller has a span log, to which a Save adds only the new spans. The saved tally says how many of the latest
// spans under its key still belong to its window. Once most of a log is out of date, the log is written anew.

const (
	// spanRow takes the place of a partKind in the checksum of a row of the span log.
	spanRow partKind = 0xff
	// rowBytes is the size at which a row is ended, which bounds the memory that a Save takes.
	rowBytes = 256 << 10
	// spareSpans keeps a small log from being written anew all the time.
	spareSpans = 4096
)

// spanCounts has the number of spans in each controller's log, by the controller's ID. If a controller has no entry, its log may be
// missing spans.
type spanCounts map[int64]int

func (d *database) logSpans(tx *sql.Tx, c *saved.Controller) error {
	held, added := 0, 0
	for i := range c.Tallies {
		held, added = held+len(c.Tallies[i].Spans), added+c.Tallies[i].NewSpans
	}
	logged, isWhole := d.loggedSpans[c.ID]
	isRewritten := !isWhole || logged+added > 2*held+spareSpans
	d.loggedSpans[c.ID] = logged + added
	if isRewritten {
		d.loggedSpans[c.ID] = held
		if _, err := tx.Exec("DELETE FROM span_log WHERE controller = ?", c.ID); err != nil {
			return err
		}
	}
	e, before := encoder{d.blob[:0]}, ""
	for i := range c.Tallies {
		t := &c.Tallies[i]
		spans := t.Spans
		if !isRewritten {
			spans = spans[len(spans)-t.NewSpans:]
		}
		if len(spans) > 0 {
			e.textAfter(t.Key, before)
			e.unsigned(uint64(len(spans)))
			before = t.Key
		}
		for _, span := range spans {
			e.span(span)
		}
		if len(e.bytes) >= rowBytes || len(e.bytes) > 0 && i == len(c.Tallies)-1 {
			d.blob = binary.LittleEndian.AppendUint32(e.bytes, checksum(c.ID, spanRow, e.bytes))
			if _, err := tx.Exec("INSERT INTO span_log (controller, data) VALUES (?, ?)", c.ID, d.blob); err != nil {
				return err
			}
			e.bytes, before = d.blob[:0], ""
		}
	}
	return nil
}

// readSpans gives the tallies of a controller their spans. It reads the newest rows first, so that it never keeps a span that is out
// of date.
func (d *database) readSpans(c *saved.Controller) error {
	byKey := map[string]*saved.Tally{}
	for i := range c.Tallies {
		byKey[c.Tallies[i].Key] = &c.Tallies[i]
	}
	rows, err := d.Query("SELECT data FROM span_log WHERE controller = ? ORDER BY serial DESC", c.ID)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var blob sql.RawBytes
		if err := rows.Scan(&blob); err != nil {
			return fmt.Errorf("%w: %w", sqlitefile.ErrDamaged, err)
		}
		if err := decodeSpanRow(blob, c.ID, byKey); err != nil {
			return err
		}
	}
	for _, t := range byKey {
		slices.Reverse(t.Spans)
		if t.NewSpans > 0 && rows.Err() == nil {
			return fmt.Errorf("%w: a window is cut short", sqlitefile.ErrDamaged)
		}
	}
	return rows.Err()
}

// decodeSpanRow adds a row's spans to their tallies, newest first. Meanwhile a tally's NewSpans counts the spans that it still
// lacks.
func decodeSpanRow(blob []byte, id int64, byKey map[string]*saved.Tally) error {
	d, err := newCheckedDecoder(blob, id, spanRow)
	for key := ""; err == nil && len(d.rest) > 0; {
		key = d.textAfter(key)
		spans := decodeList(&d, func(*saved.Span) saved.Span { return d.span() })
		if t := byKey[key]; t != nil {
			spans = spans[max(len(spans)-t.NewSpans, 0):]
			slices.Reverse(spans)
			t.Spans, t.NewSpans = append(t.Spans, spans...), t.NewSpans-len(spans)
		}
	}
	if err == nil && d.failed {
		return errUndecodable
	}
	return err
}
