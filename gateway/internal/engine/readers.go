package engine

import (
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
)

func (s *Scan) addReader(reader *Scan) {
	if !slices.Contains(s.readers, reader) {
		s.readers = append(s.readers, reader)
	}
}

// noteWaits registers the scan as a reader of each Dest that it found not good, so that it runs again when the quality changes. If
// it found a stranger's value, the scan that writes the Dest runs at once.
func (s *Scan) noteWaits() {
	now := s.c.e.now
	for _, wait := range s.cycle.result.Awaited {
		d := s.c.findLinked(wait.Dest)
		if d == nil || d.owner == nil {
			continue
		}
		if d.owner.awaited == nil {
			d.owner.awaited = map[*scan.Dest]scan.Quality{}
		}
		d.owner.awaited[wait.Dest] = wait.Quality
		if d.owner.addReader(s); d.owner != s && wait.Quality == scan.Waiting && d.Result.Usable() && now >= d.recheckAt {
			d.recheckAt = now + plan.CheckInterval
			d.owner.hurry()
		}
	}
}

func (c *Controller) findLinked(wanted *scan.Dest) *dest {
	find := func(c *Controller) *dest {
		if d := c.memory.dests[wanted.Key]; d != nil && &d.Dest == wanted {
			return d
		} else if len(c.Scans) > 0 && c.Scans[0].arrays[wanted.Key] != nil && &c.Scans[0].arrays[wanted.Key].Dest == wanted {
			return &c.Scans[0].arrays[wanted.Key].dest
		}
		return nil
	}
	d := find(c)
	for _, name := range c.Job.Remotes {
		if other := c.e.byName[name]; d == nil && other != nil {
			d = find(other)
		}
	}
	return d
}

// hasNews reports whether a cycle has given the scan's readers something that they wait for.
func (s *Scan) hasNews() bool {
	now := s.c.e.now
	if s.sampleAwaited && s.sampledAt != 0 && !s.late {
		return true
	}
	for d, quality := range s.awaited {
		if sample := d.Sample(d.Stored, now, now); sample.Quality != quality {
			return true
		}
	}
	return false
}

// wakeReaders wakes the scans that wait for this one's cycle. With news, those that
// have a rung held for it catch up too.
func (s *Scan) wakeReaders(news bool) {
	for _, reader := range s.readers {
		if cy := reader.cycle; cy != nil && cy.awaits == s {
			reader.wake()
		} else if news && (cy == nil || cy.stage != reading || reader == s) {
			reader.hurry()
		}
	}
	if news { // those that still wait will say so again
		s.readers, s.sampleAwaited = s.readers[:0], false
		clear(s.awaited)
	}
}
