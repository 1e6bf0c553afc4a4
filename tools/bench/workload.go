// Package bench measures the gateway against simulated controllers. Its tests put limits on the counts of requests and
// allocations. Its benchmarks and the load command give the figures of docs/performance.md.
package bench

import (
	"fmt"
	"strings"
	"time"

	"cptgw/internal/sim"
)

// Workload is some controllers, each with tags and mappings of one shape.
type Workload struct {
	Shape
	Controllers int
	Mappings    int // on each controller
	Period      time.Duration
	Settings    string    // more keys for each controller, such as "connections: 1"
	Speed       sim.Speed // the speed of each controller
	Alike       bool      // every controller has the same tag names, as on copies of one machine
	OtherTags   int       // how many unused tags come before the used ones in the tag list
}

// Shape is the pattern of a workload's mappings. In its texts, # stands for the number of the mapping, in three digits or
// more, and @ for the number of its controller.
type Shape struct {
	// Tags are declarations for sim.Declare. One without a # is declared once, and $ in it stands for the count of
	// mappings.
	Tags   []string
	Keys   string // the keys of a mapping, as YAML
	Moving string // a REAL that gets a new value in every scan; empty for none
}

// Scalars gives each mapping two sources and a Dest, with names of 17 characters.
var Scalars = Shape{
	Tags:   []string{"Level_Raw@_# REAL", "Level_Min@_# REAL", "Level_Eng@_# REAL"},
	Keys:   "dest: Level_Eng@_#, expression: (Level_Raw@_# - 4.0) * 6.25 + Level_Min@_#",
	Moving: "Level_Raw@_#",
}

// Arrays is Scalars with the sources in one array and the Dests in another.
var Arrays = Shape{
	Tags:   []string{"Tank_Level_Source REAL[2000]", "Tank_Level_Result REAL[1000]"},
	Keys:   "dest: 'Tank_Level_Result[#]', expression: '(Tank_Level_Source[#] - 4.0) * 6.25 + Tank_Level_Source[1#]'",
	Moving: "Tank_Level_Source[#]",
}

// Still returns the shape with no source that moves.
func (s Shape) Still() Shape {
	s.Moving = ""
	return s
}

// Standard returns 1,000 mappings at 100 ms on one controller.
func Standard(shape Shape) Workload {
	return Workload{Shape: shape, Controllers: 1, Mappings: 1000, Period: 100 * time.Millisecond}
}

// numbered returns a pattern once for each mapping.
func (w Workload) numbered(pattern string, controller int) []string {
	if w.Alike {
		controller = 0
	}
	pattern = strings.ReplaceAll(pattern, "@", fmt.Sprintf("%04d", controller))
	texts := make([]string, w.Mappings)
	for i := range texts {
		texts[i] = strings.ReplaceAll(pattern, "#", fmt.Sprintf("%03d", i))
	}
	return texts
}

func (w Workload) declarations(controller int) []string {
	var lines []string
	for i := range w.OtherTags {
		lines = append(lines, fmt.Sprintf("Other_Tag_%07d DINT", i))
	}
	for _, pattern := range w.Tags {
		if strings.Contains(pattern, "#") {
			lines = append(lines, w.numbered(pattern, controller)...)
		} else {
			lines = append(lines, strings.ReplaceAll(pattern, "$", fmt.Sprint(w.Mappings)))
		}
	}
	return lines
}

// Config returns the configuration file for controllers at these addresses,
// which it names plc0, plc1 and so on.
func (w Workload) Config(addresses []string) string {
	var file strings.Builder
	file.WriteString("controllers:\n")
	for i, address := range addresses {
		fmt.Fprintf(&file, "  - {name: plc%d, address: '%s', %s}\n", i, address, w.Settings)
	}
	file.WriteString("mappings:\n")
	for i := range addresses {
		for _, keys := range w.numbered(w.Keys, i) {
			fmt.Fprintf(&file, "  - {controller: plc%d, period: %s, %s}\n", i, w.Period, keys)
		}
	}
	return file.String()
}
