package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Project stands in for a controller in a check at a desk.
type Project struct {
	Symbols  Symbols
	Identity logix.Identity
}

// Report is the outcome of a check.
type Report struct {
	Problems    mapping.Problems    // warnings too, in the order of the file
	Advice      mapping.Problems    // better ways to write mappings that work, in the order of the file
	Controllers []CheckedController // those that could be checked
}

// CheckedController is a controller with the load that the configuration puts on it.
type CheckedController struct {
	Controller *mapping.Controller
	Identity   logix.Identity
	Scans      []ScanCost

	Speed   Speed
	IsTimed bool // Speed was measured; otherwise it is the published speed of the family
	// The share of its time for messages that the gateway takes: when no result changes, and when every result does.
	IdleShare, BusyShare float64
	StandbyShare         float64       // the further share that a standby takes, for the results over time
	Watchdog             time.Duration // the watchdog preset that is long enough for a takeover; 0 without an owner tag
}

// Check binds a configuration to its controllers, reads each tag once, times
// the replies, and reports every problem. It never writes. Of the options it uses only
// Dial, DialContext and Logger.
func Check(ctx context.Context, config *mapping.Config, options Options) (Report, error) {
	c := newChecker(config)
	c.each(func(s *subject) error { return s.connect(ctx, options.withDefaults()) })
	defer inParallel(len(c.subjects), func(i int) {
		if driver := c.subjects[i].driver; driver != nil {
			driver.Close()
		}
	})
	return c.run(ctx)
}

// CheckAgainst is Check with projects, by the name of their controller, in
// place of controllers. A controller without one gets a warning.
func CheckAgainst(ctx context.Context, config *mapping.Config, projects map[string]Project) (Report, error) {
	c := newChecker(config)
	for _, s := range c.subjects {
		s.project = projects[s.controller.Name]
		identity := &s.project.Identity
		if identity.Family = cmp.Or(s.controller.Family, identity.Family); s.project.Symbols == nil {
			s.err = errNoProject
		} else if identity.Family == 0 {
			identity.Family = logix.Family5580
			s.warn("family", errors.New("the export does not name the processor, so the 5580 rules were used; set family"))
		}
	}
	return c.run(ctx)
}

var errNoProject = errors.New("there is no export for this controller, so its tags were not checked")

func inParallel(count int, work func(int)) {
	var group sync.WaitGroup
	for i := range count {
		group.Go(func() { work(i) })
	}
	group.Wait()
}

type checker struct {
	config   *mapping.Config
	subjects []*subject
}

// subject is one controller under check.
type subject struct {
	controller *mapping.Controller
	job        *plan.Job
	project    Project
	driver     Driver // nil at a desk
	err        error  // why it cannot be checked, or nil
	plan       *plan.Plan
	findings   plan.Findings
	advice     mapping.Problems
	checked    CheckedController

	reply     *replyTime // nil unless it was timed
	stopwatch stopwatch
}

// connect times the replies first, and closes those connections before it opens the ones for the check. A controller may have few
// connections to spare.
func (s *subject) connect(ctx context.Context, options *Options) (err error) {
	timing, err := dialForTiming(ctx, options, *s.controller)
	if err != nil {
		return err
	}
	reply, timingErr := timeReplies(ctx, timing)
	timing.Close()
	if s.driver, err = (&dialer{onTraffic: s.stopwatch.note}).dial(ctx, options, s.controller); err != nil {
		return err
	}
	s.reply, s.project.Symbols = reply, s.driver
	if s.project.Identity, err = s.driver.Load(ctx); err == nil && timingErr != nil {
		s.warn("address", fmt.Errorf("the controller could not be timed, so the published speed of its family is assumed: %w", timingErr))
	}
	return err
}

func (s *subject) warn(key string, err error) { s.findings.Add(s.controller.Problem(key, err), true) }

func (s *subject) refuse(key string, err error) {
	if err != nil {
		s.findings.Add(s.controller.Problem(key, err), false)
	}
}

func newChecker(config *mapping.Config) *checker {
	c := &checker{config: config}
	for _, job := range plan.Arrange(config) {
		c.subjects = append(c.subjects, &subject{controller: job.Controller, job: job})
	}
	return c
}

func (c *checker) each(step func(*subject) error) {
	inParallel(len(c.subjects), func(i int) {
		if s := c.subjects[i]; s.err == nil {
			s.err = step(s)
		}
	})
}

func (c *checker) run(ctx context.Context) (Report, error) {
	c.each(func(s *subject) error { return s.bindShared(ctx) })
	others := map[string]*plan.Plan{}
	for _, s := range c.subjects {
		others[strings.ToLower(s.controller.Name)] = s.plan
	}
	c.each(func(s *subject) error { return s.check(ctx, others) })
	c.refuseTwins()
	report := Report{Problems: slices.Clone(c.config.Warnings)}
	for _, s := range c.subjects {
		switch {
		case errors.Is(s.err, errNoProject):
			s.warn("name", s.err)
		case s.err != nil:
			s.refuse(keyAtFault(s.controller, s.err), s.err)
		default:
			report.Controllers = append(report.Controllers, s.checked)
		}
		report.Problems, report.Advice = append(report.Problems, s.findings.Problems...), append(report.Advice, s.advice...)
	}
	slices.SortStableFunc(report.Problems, byPosition)
	slices.SortFunc(report.Advice, func(a, b mapping.Problem) int { return cmp.Or(byPosition(a, b), cmp.Compare(a.Message, b.Message)) })
	report.Advice = slices.Compact(report.Advice)
	return report, ctx.Err()
}

func byPosition(a, b mapping.Problem) int {
	return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
}

// keyAtFault returns the key of the controller's entry at which to report an error. A refusal points to the route and not the
// address, since something at that address has answered.
func keyAtFault(c *mapping.Controller, err error) string {
	if _, refused := errors.AsType[*cip.StatusError](err); !refused || needsLoad(err) {
		return "address"
	}
	if c.Problem("path", err).Position != c.Problem("", err).Position {
		return "path"
	}
	return "slot"
}

// bindShared learns the types of the tags that other controllers' mappings read.
func (s *subject) bindShared(ctx context.Context) error {
	bound, err := plan.Bind(ctx, s.project.Symbols, plan.Request{Job: s.job.SharedOnly(), Identity: s.project.Identity})
	s.plan = bound.Plan
	return err
}

func (s *subject) check(ctx context.Context, others map[string]*plan.Plan) error {
	identity := s.project.Identity
	s.findings.HasExport = s.driver == nil
	bound, err := plan.Bind(ctx, s.project.Symbols, plan.Request{Job: s.job, Identity: identity, Others: others, Findings: &s.findings})
	if err != nil {
		return err
	}
	s.plan = bound.Plan
	s.refuse("heartbeat", bound.HeartbeatErr)
	s.reviewLoops()
	s.adviseOnTime()
	if s.driver != nil || identity.Project != "" {
		s.refuse("project", engine.GateFor(s.controller, identity, logix.ModeRun).Err)
	}
	if owner := s.controller.Owner; owner != nil {
		found, err := s.project.Symbols.Lookup(ctx, []logix.Path{*owner})
		if err != nil {
			return err
		}
		s.refuse("owner", checkOwner(found[0]))
	}
	for _, warning := range identity.Warnings {
		s.warn("name", errors.New(warning))
	}
	if s.driver != nil {
		if err := s.tryReads(ctx); err != nil {
			return err
		}
	}
	return s.weigh(ctx, others)
}

// tryReads reads every tag once, and reports those that fail.
func (s *subject) tryReads(ctx context.Context) (err error) {
	var mode logix.Mode
	for _, p := range s.plan.Scans {
		readings := make([]logix.Reading, len(p.Tags)+len(p.Results))
		if mode, err = s.driver.NewBatch(p.Tags).ReadBy(ctx, readings[:len(p.Tags)], time.Time{}); err != nil {
			return err
		}
		s.reportReadings(p, readings)
		s.reviewSteps(p, readings)
	}
	if gate := engine.GateFor(s.controller, s.project.Identity, mode); gate.State == terms.StateNotInRun {
		s.warn("name", gate.Err)
	}
	return nil
}

func (s *subject) reportReadings(p *plan.Scan, readings []logix.Reading) {
	for _, r := range p.Rungs {
		for _, in := range p.Inputs[r.Formula.First:r.Formula.End] {
			if in.Special == nil && in.Slot != r.Dest && readings[in.Slot].Err != nil {
				s.findings.Refuse(r.Mapping, "expression", readings[in.Slot].Err)
			}
		}
		if r.Dest != plan.NoSlot && readings[r.Dest].Err != nil {
			s.findings.Refuse(r.Mapping, "dest", readings[r.Dest].Err)
		}
	}
}

func checkOwner(found logix.Lookup) error {
	const words = 8
	tag := found.Tag
	if found.Err != nil {
		return found.Err
	} else if tag.Type != logix.DINT || len(tag.Dims) != 1 || tag.Dims[0] < words {
		return fmt.Errorf("%s has type %s; owner needs a DINT[%d]", tag.Path, tag.TypeName(), words)
	}
	tag.Dims = nil
	return tag.CheckKeepsValue()
}
