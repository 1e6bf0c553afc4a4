package commission

import (
	"context"
	"fmt"
	"slices"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Verification is the outcome of running a configuration in shadow for a time.
type Verification struct {
	File        string
	Began       time.Time
	Lasted      time.Duration
	Planned     time.Duration
	Controllers []gateway.ControllerStatus
	Findings    []Finding // in file order
	Tally       Tally
}

// Progress has Verify call Show at regular times.
type Progress struct {
	Every time.Duration
	Show  func(elapsed time.Duration, tally Tally)
}

// Verify compares for a time, until ctx ends, or until it is clear that no
// controller answers. It never writes.
func Verify(ctx context.Context, config *mapping.Config, options gateway.Options, planned time.Duration, progress Progress) (*Verification, error) {
	options.Verify = true
	g, began := gateway.New(config, options), time.Now()
	ctx, stop := context.WithTimeout(ctx, planned)
	defer stop()
	done := make(chan error, 1)
	go func() { done <- g.Run(ctx) }()
	go func() {
		if noneAnswers(ctx, g) {
			stop()
		}
	}()
	ticker := time.NewTicker(progress.Every)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			progress.Show(time.Since(began), tallyOf(g.Status()))
		case err := <-done:
			v := conclude(config, g.Status())
			v.Began, v.Lasted, v.Planned = began, min(time.Since(began), planned), planned
			return v, err
		}
	}
}

// noneAnswers returns true once the first attempt on every controller
// has failed. It returns false as soon as one answers, or when ctx ends.
func noneAnswers(ctx context.Context, g *gateway.Gateway) bool {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return false
		case <-ticker.C:
		}
		allFailed := true
		for _, c := range g.Status().Controllers {
			if c.Up || c.Identity.Family != 0 {
				return false
			}
			allFailed = allFailed && c.ConnectionFailures > 0
		}
		if allFailed {
			return true
		}
	}
}

func conclude(config *mapping.Config, status gateway.Status) *Verification {
	place := make(map[*mapping.Mapping]int, len(config.Mappings))
	for i, m := range config.Mappings {
		place[m] = i
	}
	v := &Verification{File: config.File, Controllers: status.Controllers, Tally: tallyOf(status), Findings: make([]Finding, len(status.Mappings))}
	judge := NewJudge(status.Controllers)
	for i := range status.Mappings {
		m := &status.Mappings[i]
		v.Findings[place[m.Mapping]] = judge.finding(m)
	}
	return v
}

// Passed reports whether no mapping differs or has failed. If strict is set, every mapping must also be proven.
func (v *Verification) Passed(strict bool) bool {
	return v.Tally.Verdicts[Differs]+v.Tally.Verdicts[Failed] == 0 && (!strict || v.Tally.Proven == len(v.Findings))
}

// ComparedNothing reports whether no mapping's result was ever compared with its Dest.
func (v *Verification) ComparedNothing() bool {
	return v.Tally.Verdicts[Agrees]+v.Tally.Verdicts[Differs]+v.Tally.Verdicts[Unsettled] == 0
}

// DifferencesFirst returns the findings with those that differ at the top, and otherwise in file order.
func (v *Verification) DifferencesFirst() []Finding {
	var first, rest []Finding
	for _, f := range v.Findings {
		if f.Verdict == Differs {
			first = append(first, f)
		} else {
			rest = append(rest, f)
		}
	}
	return append(first, rest...)
}

// Watched says for how much of the run a mapping was scanned, such as "5s of 25s (20%)".
func (v *Verification) Watched(f Finding) string {
	watched := min(f.Status.Watched, v.Lasted)
	return fmt.Sprintf("%s of %s (%.0f%%)", watched.Round(100*time.Millisecond), v.Lasted.Round(100*time.Millisecond), 100*watched.Seconds()/v.Lasted.Seconds())
}

// coverage says for how long the least watched mapping was watched. Mappings that were never watched are left out.
func (v *Verification) coverage() string {
	if v.ComparedNothing() {
		return "Nothing was compared, so this run shows nothing."
	}
	var least Finding
	for _, f := range v.Findings {
		if f.Status.Watched > 0 && (least.Status == nil || f.Status.Watched < least.Status.Watched) {
			least = f
		}
	}
	if least.Status == nil {
		least = v.Findings[0]
	}
	return "Each mapping that was compared was watched for at least " + v.Watched(least) + "."
}

// Remarks are the sentences that qualify the tally.
func (v *Verification) Remarks() []string {
	remarks := []string{v.coverage()}
	compared := v.Tally.Verdicts[Agrees] + v.Tally.Verdicts[Differs]
	if compared > 0 {
		remarks = append(remarks, "A mapping is proven once it has agreed on three different results (one, if it has no tags) and never differed.",
			fmt.Sprintf("Results that stand still are compared exactly; with trigonometry, LN, LOG or ** on REALs, within a relative %g (one count in an integer Dest).", terms.Tolerance))
	}
	for _, c := range v.Controllers {
		if !c.RivalAt.IsZero() {
			remarks = append(remarks, fmt.Sprintf("A running gateway writes to controller %s, and agreeing with its own writes proves nothing. "+
				"Give promote that gateway's URL as the evidence: it knows which mappings it only compares.", text.OneLine(c.Controller.Name)))
		}
	}
	if slices.ContainsFunc(v.Findings, func(f Finding) bool { return f.Caution != "" }) {
		remarks = append(remarks, "Some mappings are in write mode, with no heartbeat that would show a running gateway. If one runs them, agreeing with its own writes proves nothing.")
	}
	if unverified := len(v.Findings) - compared; unverified == 1 {
		remarks = append(remarks, "1 mapping was not verified.")
	} else if unverified > 1 {
		remarks = append(remarks, fmt.Sprintf("%d mappings were not verified.", unverified))
	}
	return remarks
}

// WarnIfTooShort returns a warning if the planned time is too short to find a difference, or
// else "". A difference takes [terms.ScansToDiffer] scans, and connecting takes a few more.
func WarnIfTooShort(config *mapping.Config, planned time.Duration) string {
	const periods = terms.ScansToDiffer + 3
	slow, needed := 0, planned
	for _, m := range config.Mappings {
		if periods*m.Period > planned && m.OverTime == nil { // a result over time is never compared
			slow, needed = slow+1, max(needed, periods*m.Period)
		}
	}
	if slow == 0 {
		return ""
	}
	return fmt.Sprintf("%s is under %d periods of %s, so a difference can be missed; use --for %s or more", planned, periods, text.Count(slow, "mapping"), needed)
}
