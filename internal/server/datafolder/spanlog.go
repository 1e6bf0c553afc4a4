package datafolder

import (
	"database/sql"
	"encoding/binary"
	"fmt"
	"slices"

	"cptgw/gateway/saved"
)

// The spans of windows are too many to write twice a second, and never change. So each controller has a log
// to which only the new ones are added. A tally says how many of the last ones under its key are its own.
// Once the log is mostly out of date, it is written afresh.

const (
	// spanRow stands for the kind of part in a row's checksum.
	spanRow partKind = 0xff
	// rowBytes bounds the memory that a save takes.
	rowBytes = 256 << 10
	// spareSpans keeps a small log from being written afresh all the time.
	spareSpans = 4096
)

// spanCounts has how many spans each controller's log holds, by ID. One that is left out may lack some.
type spanCounts map[int64]int

func (d *database) logSpans(tx *sql.Tx, c *saved.Controller) error {
	held, added := 0, 0
	for i := range c.Tallies {
		held, added = held+len(c.Tallies[i].Spans), added+c.Tallies[i].NewSpans
	}
	logged, isWhole := d.logged[c.ID]
	isAfresh := !isWhole || logged+added > 2*held+spareSpans
	if d.logged[c.ID] = logged + added; isAfresh {
		d.logged[c.ID] = held
		if _, err := tx.Exec("DELETE FROM span_log WHERE controller = ?", c.ID); err != nil {
			return err
		}
	}
	e, before := encoder{d.blob[:0]}, ""
	for i := range c.Tallies {
		t := &c.Tallies[i]
		spans := t.Spans
		if !isAfresh {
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

// readSpans gives the tallies of a controller their spans. It reads newest first, so that it keeps none that is out of date.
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
			return fmt.Errorf("%w: %w", errDamaged, err)
		}
		if err := decodeSpanRow(blob, c.ID, byKey); err != nil {
			return err
		}
	}
	for _, t := range byKey {
		if slices.Reverse(t.Spans); t.NewSpans > 0 && rows.Err() == nil {
			return fmt.Errorf("%w: a window is cut short", errDamaged)
		}
	}
	return rows.Err()
}

// decodeSpanRow adds spans newest first, and counts each tally's NewSpans down.
func decodeSpanRow(blob []byte, id int64, byKey map[string]*saved.Tally) error {
	d, err := checked(blob, id, spanRow)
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
