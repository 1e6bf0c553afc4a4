// Package ladder writes what a configuration needs inside a controller, as routine
// exports for Studio 5000: the tags that the gateway writes, and the watchdog.
//
// An import must not disturb a running project. So a tag that is known to exist
// is never declared, and a new tag never hides one of the same name.
package ladder

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// Symbols tells which tags exist. It is a controller or an export.
type Symbols interface {
	Lookup(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error)
}

// Target is the project that the routines are for.
type Target struct {
	Controller *mapping.Controller
	Symbols    Symbols // nil if the project is not known; then every tag is declared
	Identity   logix.Identity
	Version    int           // of Studio 5000; 0 for the project's own
	Reply      time.Duration // how long the controller takes to answer; 0 if that was not measured
	Preset     time.Duration // the shortest watchdog preset that allows for a pair's scans; 0 if they were not timed
}

// knownVersion returns the version of Studio 5000, or 0 if neither the user nor the project gives it.
func (t Target) knownVersion() int {
	major, _, _ := strings.Cut(t.Identity.Revision, ".")
	own, _ := strconv.Atoi(major)
	return cmp.Or(t.Version, own)
}

// usualVersion is assumed if the version is not known.
const usualVersion = 31

func (t Target) version() int { return cmp.Or(t.knownVersion(), usualVersion) }

// family returns the controller's family, or 0 if neither the configuration nor the project gives it.
func (t Target) family() logix.Family { return cmp.Or(t.Controller.Family, t.Identity.Family) }

// Role is what a tag is for.
type Role string

// Every role but Watchdog is named after the key of the configuration that asks for the tag.
const (
	Dest      Role = "dest"
	Previous  Role = "previous"
	Valid     Role = "valid"
	Heartbeat Role = "heartbeat"
	Owner     Role = "owner"
	Watchdog  Role = "watchdog" // written by the routine
)

func (r Role) getsResult() bool { return r == Dest || r == Previous }

// Tag is a tag to create. Type is 0 for a TIMER.
type Tag struct {
	Program, Name string
	Role          Role
	Type          logix.Type
	Dims          []int
	TypeSource    string // why a Dest has this type; empty if its type key gives it
	description   string
}

// Path returns the name with its program, if any.
func (t *Tag) Path() logix.Path {
	return logix.Path{Program: t.Program, Segments: []logix.Segment{{Name: t.Name}}}
}

// TypeName returns the type as Studio 5000 shows it, such as DINT[8].
func (t *Tag) TypeName() string {
	if t.Type == 0 {
		return "TIMER"
	}
	return logix.Tag{Type: t.Type, Dims: t.Dims}.TypeName()
}

// Routine is one file to import.
type Routine struct {
	Program string // where it must go; empty for any program
	Name    string
	Tags    []*Tag
	rungs   []rung
}

type rung struct{ comment, text string }

// Plan is the ladder for one controller.
type Plan struct {
	// Routines has the watchdog first. Only a program's own logic can name its
	// tags, so each program that has some of them gets a routine too.
	Routines []*Routine
	Preset   time.Duration    // of the watchdog
	Warnings mapping.Problems // what is left for the user to do

	target Target
}

// Assumption says which version of Studio 5000 was assumed, and how to give it. It is empty if none was.
func (p *Plan) Assumption() string {
	if p.target.knownVersion() != 0 {
		return ""
	}
	return fmt.Sprintf("the project's version is not known, so the file is written for version %d of Studio 5000; "+
		"for another give --studio-version, since MOV, NEQ and EQU have new names from version %d", usualVersion, renamingVersion)
}

// planner holds what is needed only while a plan is made.
type planner struct {
	*Plan
	tags  map[string]*Tag // those declared so far, by the key of their path
	taken map[string]bool // the names of all tags that the gateway writes, in lower case
	find  func(logix.Path) logix.Lookup
}

// New plans the ladder for one controller of a configuration.
func New(ctx context.Context, config *mapping.Config, target Target) (*Plan, error) {
	finder := finder{symbols: target.Symbols, known: map[string]logix.Lookup{}}
	p := planner{
		Plan: &Plan{Routines: []*Routine{{Name: "GW_Watchdog"}}, Preset: target.preset(), target: target},
		tags: map[string]*Tag{}, taken: map[string]bool{},
		find: func(path logix.Path) logix.Lookup { return finder.find(ctx, path) },
	}
	needs := p.listNeeds(config)
	for _, n := range needs {
		p.declare(n)
	}
	p.addWatchdog(needs)
	p.addReferences()
	slices.SortStableFunc(p.Warnings, func(a, b mapping.Problem) int { return a.Line - b.Line })
	return p.Plan, finder.err
}

// finder looks each path up once. After a lookup has failed, it finds nothing more and keeps the error.
type finder struct {
	symbols Symbols
	known   map[string]logix.Lookup
	err     error
}

func (f *finder) find(ctx context.Context, path logix.Path) logix.Lookup {
	found, isKnown := f.known[path.Key()]
	if isKnown {
		return found
	}
	found.Err = logix.ErrNoTag
	if f.symbols != nil && f.err == nil {
		var answers []logix.Lookup
		if answers, f.err = f.symbols.Lookup(ctx, []logix.Path{path}); f.err == nil {
			found = answers[0]
		}
	}
	f.known[path.Key()] = found
	return found
}

// routine returns the routine that can name the tags of a program, and
// adds one if there is none yet. The program "" is controller scope.
func (p *planner) routine(program string) *Routine {
	for _, r := range p.Routines {
		if strings.EqualFold(r.Program, program) {
			return r
		}
	}
	p.Routines = append(p.Routines, &Routine{Program: program, Name: "GW_ProgramTags"})
	return p.Routines[len(p.Routines)-1]
}

// add declares a tag in the file of a routine.
func (p *planner) add(r *Routine, t *Tag) {
	r.Tags, p.tags[t.Path().Key()] = append(r.Tags, t), t
}

func (p *planner) warn(n *need, format string, args ...any) {
	at := p.target.Controller.Problem
	if n.mapping != nil {
		at = n.mapping.Problem
	}
	warning := at(string(n.role), fmt.Errorf(format, args...))
	warning.Warning = true
	p.Warnings = append(p.Warnings, warning)
}
