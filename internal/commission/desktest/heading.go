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

// heading is the heading of a column that names a tag or a result.
type heading struct {
	column   int
	text     string
	isExpect bool
	name     string       // without expect and the type
	typ      logix.Type   // 0 if the heading gives no type
	tag      expr.Operand // has no Text if the name is no tag
	err      error        // what is wrong with the type that the heading gives
}

var expectWord = regexp.MustCompile(`(?i)^expect(ed|s)?(:? +|:$|$)`)

func parseHeading(column int, cell string) heading {
	h := heading{column: column, text: cell, name: expectWord.ReplaceAllString(cell, "")}
	h.isExpect = h.name != cell
	// A tag's name can have colons too, as in Local:1:I.Data. What follows the last one is taken for a
	// type, right or misspelt, unless it has a dot or is as short as the I or the O of a module.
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

// checkUnused refuses an unused heading that looks like a mistake, such as a misspelt expect.
// If its column were left out, the test could pass without checking it.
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

// timeHeading is the heading of a column of times or dates.
type timeHeading struct {
	column int
	word   string // in lower case
	order  timeline.Order
	remark string // what stands in parentheses, such as ms or utc, in lower case
}

var timeForm = regexp.MustCompile(`(?i)^(time|date|time[ _]?stamp|date[ _/&]*(?:and )?time|t_stamp|_time) *(?:[(\[]([a-z ]+)[)\]])?(?:: *(DMY|MDY))?$`)

// parseTimeHeading knows the words that historians use for time. If the configuration has a tag
// with such a name, the heading means that tag, unless it is time itself.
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

// applyTo tells the survey the order, the zone or the unit that the heading gives.
func (h *timeHeading) applyTo(s *timeline.Survey) error {
	s.Order = max(s.Order, h.order)
	switch {
	case h.remark == "utc", h.remark == "gmt":
		s.Zone = time.UTC
	case timeUnits[h.remark] != 0:
		s.Unit = timeUnits[h.remark]
	case h.remark != "" && h.remark != "local":
		return errors.New("cptgw does not know (" + h.remark + ") as a unit or a zone; use (ms), (s), (min), (h) or (UTC), or take it out and set time_zone")
	}
	return nil
}

// scoreHeader says how much a row looks like the header, by the number of its cells that name a time, a tag or an expectation.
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
