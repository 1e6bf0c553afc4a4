package desktest

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/desktest/timeline"
	"cptgw/logix"
)

// heading is one that names a tag or a result.
type heading struct {
	column   int
	text     string
	isExpect bool
	name     string       // without expect and the type
	typ      logix.Type   // 0 if it gives none
	tag      expr.Operand // has no Text if the name is no tag
	err      error        // about the type
}

var expectWord = regexp.MustCompile(`(?i)^expect(ed|s)?(:? +|:$|$)`)

func parseHeading(column int, cell string) heading {
	h := heading{column: column, text: cell, name: expectWord.ReplaceAllString(cell, "")}
	h.isExpect = h.name != cell
	// Tags have colons too, but none that ends in the name of a type.
	if colon := strings.LastIndex(h.name, ":"); colon > 0 && h.name[colon-1] != ':' {
		suffix := strings.TrimSpace(h.name[colon+1:])
		if h.typ, h.err = logix.ParseType(suffix); h.err == nil || len(suffix) > 2 && !strings.Contains(suffix, ".") {
			h.name = strings.TrimSpace(h.name[:colon])
		} else {
			h.err = nil
		}
	}
	if tag, err := expr.Parse(h.name); err == nil && tag.IsTag() && len(tag.Operands()) == 1 {
		h.tag = tag.Operands()[0]
	}
	return h
}

var openSubscript = regexp.MustCompile(`\w\[\d+$`)

// checkUnused refuses a column that must not be left out, since the test would then pass without it.
func (h *heading) checkUnused() error {
	first, rest, _ := strings.Cut(strings.NewReplacer("_", " ", ":", " ").Replace(h.text), " ")
	if rest != "" && text.Nearest(first, slices.Values([]string{"expect", "expected"})) != "" {
		return fmt.Errorf("no mapping uses %.60q; did you mean expect %.60s?", h.text, h.text[len(first)+1:])
	}
	if openSubscript.MatchString(h.text) {
		return fmt.Errorf("%.60q ends in the middle of a subscript; put double quotes round a heading that holds a comma", h.text)
	}
	return nil
}

// timeHeading is that of a column of times or dates.
type timeHeading struct {
	column int
	word   string // in lower case
	order  timeline.Order
	remark string // in parentheses, and in lower case
}

var timeForm = regexp.MustCompile(`(?i)^(time|date|time[ _]?stamp|date[ _/&]*(?:and )?time|t_stamp|_time) *(?:[(\[]([a-z ]+)[)\]])?(?:: *(DMY|MDY))?$`)

// parseTimeHeading takes the historians' words for time, unless a tag has that name.
func (p *plant) parseTimeHeading(column int, cell string) (_ timeHeading, isTime bool) {
	match := timeForm.FindStringSubmatch(strings.ToLower(cell))
	if match == nil || match[0] != "time" && p.names[match[0]] {
		return timeHeading{}, false
	}
	return timeHeading{column, match[1], map[string]timeline.Order{"dmy": timeline.DayFirst, "mdy": timeline.MonthFirst}[match[3]], match[2]}, true
}

var timeUnits = map[string]time.Duration{
	"ms": time.Millisecond, "s": time.Second, "sec": time.Second, "secs": time.Second, "seconds": time.Second,
	"min": time.Minute, "minutes": time.Minute, "h": time.Hour, "hours": time.Hour,
}

// applyTo passes on what the heading says of its cells.
func (h *timeHeading) applyTo(s *timeline.Survey) error {
	switch s.Order = max(s.Order, h.order); {
	case h.remark == "utc", h.remark == "gmt":
		s.Zone = time.UTC
	case timeUnits[h.remark] != 0:
		s.Unit = timeUnits[h.remark]
	case h.remark != "" && h.remark != "local":
		return errors.New("cptgw does not know (" + h.remark + ") as a unit or a zone; use (ms), (s), (min), (h) or (UTC), or take it out and set time_zone")
	}
	return nil
}

// scoreHeader counts the headings in a row that mean something.
func (p *plant) scoreHeader(cells []string) (score int) {
	for i, cell := range cells {
		if cell == "" || '0' <= cell[0] && cell[0] <= '9' {
			continue
		}
		_, isTime := p.parseTimeHeading(i, cell)
		if h := parseHeading(i, cell); isTime || h.isExpect && !strings.ContainsAny(h.name, ",;|\t") || h.tag.Text != "" && p.knowsName(h.tag.Path) {
			score += 2
		}
	}
	return score
}
