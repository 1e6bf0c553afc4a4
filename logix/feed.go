package logix

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// Feed is a connection that overwrites a tag at each update. A controller accepts
// a write to such a tag, and its logic sees the value only until then.
type Feed uint8

// The zero Feed is that of an ordinary tag.
const (
	FromModule   Feed = iota + 1 // an input or status tag
	FromProducer                 // a consumed tag, which only an export shows
)

var fedByModule = regexp.MustCompile(`(?i):(S?I\d*|S)$`) // Local:1:I, Meter:I1, Guard:2:SI, Local:3:S

// Feed returns FromModule if the tag's name is that of a module's input or status tag, and else 0.
func (p Path) Feed() Feed {
	if len(p.Segments) > 0 && strings.Contains(p.Segments[0].Name, ":") && fedByModule.MatchString(p.Segments[0].Name) {
		return FromModule
	}
	return 0
}

// IsFed reports whether a connection overwrites the tag.
func (t Tag) IsFed() bool { return t.Feed != 0 || t.Path.Feed() != 0 }

// CheckKeepsValue reports why the tag cannot be written from outside, or would not keep what was written.
func (t Tag) CheckKeepsValue() error {
	switch cmp.Or(t.Feed, t.Path.Feed()) {
	case FromModule:
		return fmt.Errorf("%s holds a module's input, which each update overwrites; use a tag of your own", t.Path)
	case FromProducer:
		return fmt.Errorf("%s holds a consumed tag's data, which each update from its producer overwrites; use a tag of your own", t.Path)
	}
	return t.CheckWritable()
}
