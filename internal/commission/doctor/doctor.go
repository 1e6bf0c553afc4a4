// Package doctor takes the steps of a first contact with a controller one by
// one, and says of each what it found and what to do. It writes no tag.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"cptgw/cip"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/discover"
	"cptgw/logix"
	"cptgw/mapping"
)

// Outcome is the verdict on one step.
type Outcome string

// The outcomes. After a Warning the gateway still works, but is slower or lacks one safeguard.
const (
	OK      Outcome = "ok"
	Warning Outcome = "warning"
	Failed  Outcome = "failed"
	Skipped Outcome = "skipped"
)

// Finding is the report on one step.
type Finding struct {
	Step    string  `json:"step"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"` // one printable line: what was found, and the remedy
}

// String returns the finding as a line of a table.
func (f Finding) String() string { return fmt.Sprintf("%-8s %-16s %s", f.Outcome, f.Step, f.Detail) }

// Options say which controller to examine, and how.
type Options struct {
	Link cip.Config // with a port in its Address, a Route and a Timeout
	// Config and its Controller, if set, name the tags to try in place of a sample.
	Config     *mapping.Config
	Controller *mapping.Controller
	// Lease adds the trials of what a pair of gateways relies on.
	Lease bool
}

type verdict struct {
	Outcome
	detail string
}

func (o Outcome) because(format string, args ...any) verdict {
	return verdict{o, fmt.Sprintf(format, args...)}
}

// stage is how far the contact has come.
type stage uint8

const (
	noContact stage = iota
	reached         // the port takes TCP connections
	inSession       // it speaks EtherNet/IP
	connected       // a CIP connection is open
	loaded          // the client can look up and read tags
)

type step struct {
	name  string
	needs stage
	take  func(*examination, context.Context) verdict
	topic cip.Topic // the client's warnings on this topic are added to the step's finding; 0 for none
}

const (
	stepIdentity    = "identity"
	stepChangeCheck = "change check"
	stepTagList     = "tag list"
)

func (o Options) steps() []step {
	steps := []step{
		{"tcp", noContact, (*examination).tcp, 0},
		{"session", reached, (*examination).register, 0},
		{"route", inSession, (*examination).route, 0},
		{stepIdentity, connected, (*examination).identify, cip.AboutIdentity},
		{"packet size", connected, (*examination).packetSize, cip.AboutConnections},
		{"mode", loaded, (*examination).mode, cip.AboutMode},
		{stepChangeCheck, loaded, (*examination).changeCheck, cip.AboutChanges},
		{stepTagList, loaded, (*examination).tagList, cip.AboutTagList},
		{"templates", loaded, (*examination).templates, 0},
		{"batching", loaded, (*examination).batching, cip.AboutBatching},
	}
	if o.Config != nil {
		steps = append(steps, step{"configuration", loaded, (*examination).configuration, 0})
	}
	steps = append(steps, step{"reads", loaded, (*examination).reads, 0}, step{"reply times", loaded, (*examination).replyTimes, 0})
	if o.Lease {
		steps = append(steps, step{"lease duplicate", loaded, (*examination).duplicateRule, 0}, step{"lease time-out", loaded, (*examination).leaseTimeout, 0},
			step{"lease watchdog", loaded, (*examination).takeoverTime, 0})
	}
	return steps
}

// examination is what the steps so far have found.
type examination struct {
	Options
	stage    stage
	session  *discover.Session // from the first step to the second
	client   *cip.Client
	obstacle error // why the last reconnect did not reach the stage loaded

	identity logix.Identity
	refusals map[string]error // why Load failed, under the name of the step that should report it
	tags     []logix.Tag
	sample   sample
}

// Examine reports each step as it is taken. It goes on past a failure where it
// can, and its error is only ever that of ctx.
func Examine(ctx context.Context, options Options, report func(Finding)) error {
	e := examination{Options: options, refusals: map[string]error{}}
	defer e.disconnect()
	lastFailed := ""
	for _, s := range options.steps() {
		var v verdict
		switch refusal := e.refusals[s.name]; {
		case refusal != nil:
			v = Failed.because("%v", refusal)
		case e.stage < s.needs && lastFailed == "" && len(e.refusals) == 0:
			v = Failed.because("%v", e.obstacle)
		case e.stage < s.needs:
			v = Skipped.because("not tried, because %s", cmp.Or(lastFailed, "the project could not be loaded"))
		default:
			v = s.take(&e, ctx)
			if e.client != nil {
				v.addWarnings(e.client.Warnings(s.topic))
			}
			if v.Outcome == Failed && s.needs == loaded {
				e.reconnectIfLost(ctx)
			}
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if v.Outcome == Failed {
			lastFailed = s.name + " failed"
		}
		report(Finding{s.name, v.Outcome, text.Printable(v.detail)})
	}
	return nil
}

func (v *verdict) addWarnings(warnings []string) {
	switch {
	case len(warnings) == 0:
	case v.Outcome == OK:
		*v = verdict{Warning, v.detail + "; " + strings.Join(warnings, "; ")}
	default: // the client's warning gives the reason, so it goes before the step's remedy
		v.detail = strings.Join(warnings, "; ") + "; " + v.detail
	}
}

// reconnectIfLost connects again if a failed step has cost the connection.
func (e *examination) reconnectIfLost(ctx context.Context) {
	if e.stage < loaded {
		return
	}
	if _, err := e.client.NewBatch(nil).Read(ctx, nil); err != nil {
		e.reconnect(ctx)
	}
}

// reconnect starts afresh, and goes as far as it can.
func (e *examination) reconnect(ctx context.Context) {
	e.disconnect()
	if e.client, e.obstacle = cip.Dial(ctx, e.Link); e.obstacle != nil {
		e.stage = inSession
	} else if e.identity, e.obstacle = e.client.Load(ctx); e.obstacle != nil {
		e.stage = connected
	} else {
		e.stage = loaded
	}
}

func (e *examination) disconnect() {
	if e.session != nil {
		e.session.Close()
	}
	if e.client != nil {
		e.client.Close()
	}
	e.session, e.client = nil, nil
}

// firstFew joins the first three items, and counts the others.
func firstFew(items []string) string {
	const most = 3
	if len(items) > most {
		return fmt.Sprintf("%s; and %d more", strings.Join(items[:most], "; "), len(items)-most)
	}
	return strings.Join(items, "; ")
}
