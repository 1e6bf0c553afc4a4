package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

type problemLine struct {
	Kind    string `json:"kind"` // error, warning or advice
	File    string `json:"file"`
	Line    string `json:"line"`
	Column  string `json:"column"`
	Message string `json:"message"`
	Missing bool   `json:"missing_tag,omitempty"` // cptgw ladder can create it
}

func lineOf(kind string, p mapping.Problem) problemLine {
	return problemLine{kind, text.Printable(p.File), strconv.Itoa(p.Line), strconv.Itoa(p.Column), p.Message, p.Missing}
}

type loadLine struct {
	Kind       string `json:"kind"` // load
	Controller string `json:"controller"`
	Period     string `json:"period"`
	Mappings   string `json:"mappings"`
	Idle       string `json:"idle_requests_per_second"`
	Busy       string `json:"busy_requests_per_second"`

	IdleServices string `json:"idle_services_per_second"`
	BusyServices string `json:"busy_services_per_second"`
	IdleBytes    string `json:"idle_bytes_per_second"`
	BusyBytes    string `json:"busy_bytes_per_second"`

	IdleTime string `json:"idle_scan_seconds"`
	BusyTime string `json:"busy_scan_seconds"`
	Interval string `json:"busy_interval_seconds"`

	StandbyRequests string `json:"standby_requests_per_second,omitempty"`
	StandbyServices string `json:"standby_services_per_second,omitempty"`

	// The rest is about the controller, and so the same for each of its scans.
	Speed       string `json:"speed"` // measured or assumed
	RequestTime string `json:"request_seconds"`
	ServiceTime string `json:"service_seconds"`
	NetworkTime string `json:"network_seconds"`
	IdleShare   string `json:"idle_controller_percent"`
	BusyShare   string `json:"busy_controller_percent"`
	Watchdog    string `json:"watchdog_seconds,omitempty"`
}

// print takes a nil config for a file that did not load.
func (o *checkOptions) print(out io.Writer, config *mapping.Config, report gateway.Report) error {
	var (
		problems []problemLine
		failures int
	)
	for _, p := range report.Problems {
		line := lineOf("warning", p)
		if !p.Warning {
			line.Kind = "error"
			failures++
		}
		problems = append(problems, line)
	}
	var err error
	if o.list && config != nil {
		err = o.printMappings(out, config)
	}
	if o.asJSON {
		for _, advice := range report.Advice {
			problems = append(problems, lineOf("advice", advice))
		}
		err = errors.Join(err, printJSONLines(out, problems))
		for _, c := range report.Controllers {
			err = errors.Join(err, printJSONLines(out, loadOf(c)))
		}
	} else {
		err = errors.Join(err, printReport(out, report))
		if slices.ContainsFunc(report.Problems, func(p mapping.Problem) bool { return p.Missing }) {
			fmt.Fprintln(out, o.adviseLadder(config))
		}
		fmt.Fprintln(out, o.summary(config, failures, len(problems)-failures))
	}
	if err == nil && failures > 0 {
		return errReported
	}
	return err
}

func (o *checkOptions) adviseLadder(config *mapping.Config) string {
	advice := "To create the missing tags that the gateway writes, import the file from: cptgw ladder --config " + text.Printable(config.File)
	if len(config.Controllers) > 1 {
		advice += " --controller NAME"
	}
	if len(o.exports) > 0 {
		advice += " --export FILE"
	}
	return advice + " -o Gateway.L5X"
}

type listedMapping struct {
	Kind       string `json:"kind"` // mapping
	Line       string `json:"line"`
	Item       string `json:"item"` // of for_each
	Name       string `json:"name"`
	Controller string `json:"controller"`
	Period     string `json:"period"`
	Dest       string `json:"dest"`
	Expression string `json:"expression"`
	Enable     string `json:"enable"`
	Valid      string `json:"valid"`
}

func listed(m *mapping.Mapping) listedMapping {
	line := listedMapping{
		Kind: "mapping", Line: strconv.Itoa(m.Problem("", errReported).Line), Item: m.Item(), Name: m.Name,
		Controller: m.Controller.Name, Period: m.Period.String(), Expression: text.OneLine(m.Expression.String()),
	}
	if m.Dest != nil {
		line.Dest = text.OneLine(m.Dest.String())
	}
	if m.Enable != nil {
		line.Enable = text.OneLine(m.Enable.String())
	}
	if m.Valid != nil {
		line.Valid = m.Valid.String()
	}
	return line
}

func (o *checkOptions) printMappings(out io.Writer, config *mapping.Config) error {
	lines := make([]listedMapping, len(config.Mappings))
	for i, m := range config.Mappings {
		lines[i] = listed(m)
	}
	if o.asJSON {
		return printJSONLines(out, lines)
	}
	t := newTable(out, "LINE", "ITEM", "NAME", "CONTROLLER", "PERIOD", "DEST", "EXPRESSION", "ENABLE", "VALID")
	for _, m := range lines {
		t.row(m.Line, m.Item, m.Name, m.Controller, m.Period, m.Dest, m.Expression, m.Enable, m.Valid)
	}
	t.row()
	return t.Flush()
}

func loadOf(c gateway.CheckedController) (lines []loadLine) {
	line := loadLine{
		Kind: "load", Controller: text.Printable(c.Controller.Name), Speed: "assumed",
		RequestTime: formatSeconds(c.Speed.Request), ServiceTime: formatSeconds(c.Speed.Service), NetworkTime: formatSeconds(c.Speed.Wire),
		IdleShare: formatRate(100 * c.IdleShare), BusyShare: formatRate(100 * c.BusyShare),
	}
	if c.IsTimed {
		line.Speed = "measured"
	}
	if c.Watchdog > 0 {
		line.Watchdog = formatSeconds(c.Watchdog)
	}
	for _, scan := range c.Scans {
		seconds := scan.Period.Seconds()
		line.Period, line.Mappings = scan.Period.String(), strconv.Itoa(scan.Mappings)
		line.Idle, line.Busy = formatRate(scan.Idle/seconds), formatRate(scan.Busy/seconds)
		line.IdleServices, line.BusyServices = formatRate(scan.IdleServices/seconds), formatRate(scan.BusyServices/seconds)
		line.IdleBytes, line.BusyBytes = formatRate(scan.IdleBytes/seconds), formatRate(scan.BusyBytes/seconds)
		line.IdleTime, line.BusyTime, line.Interval = formatSeconds(scan.IdleTime), formatSeconds(scan.BusyTime), formatSeconds(scan.Interval)
		if line.StandbyRequests, line.StandbyServices = "", ""; scan.StandbyRequests > 0 {
			line.StandbyRequests, line.StandbyServices = formatRate(scan.StandbyRequests/seconds), formatRate(scan.StandbyServices/seconds)
		}
		lines = append(lines, line)
	}
	return lines
}

func formatSeconds(d time.Duration) string {
	return strconv.FormatFloat(d.Round(time.Microsecond).Seconds(), 'f', -1, 64)
}

// load is an amount a second: when no result changes, and when every result does.
type load struct{ idle, busy float64 }

func (l *load) add(idle, busy float64, period time.Duration) {
	l.idle, l.busy = l.idle+idle/period.Seconds(), l.busy+busy/period.Seconds()
}

func (l *load) String() string { return upTo(formatRate(l.idle), formatRate(l.busy)) }

func upTo(idle, busy string) string {
	if idle == busy {
		return idle
	}
	return idle + ", and up to " + busy + " when every result changes"
}

// describeShares allows for a scan that keeps its period only while nothing changes, and rests otherwise.
func describeShares(idle, busy float64) string {
	return upTo(formatShare(idle)+" of the time", formatShare(max(idle, busy))+" of the time")
}

func formatRate(perSecond float64) string {
	if perSecond < 0.1 {
		return strconv.FormatFloat(perSecond, 'g', 1, 64)
	}
	return strings.TrimSuffix(strconv.FormatFloat(perSecond, 'f', 1, 64), ".0")
}

func span(idle, busy string) string {
	return strings.Join(slices.Compact([]string{idle, busy}), " to ")
}

// printAdvice keeps a plant full of hand-made totals from burying the warnings.
func printAdvice(out io.Writer, advice mapping.Problems) {
	const most = 5
	for _, a := range advice[:min(len(advice), most)] {
		fmt.Fprintf(out, "%s: advice: %s\n", a.Position, a.Message)
	}
	if len(advice) > most {
		fmt.Fprintf(out, "There is advice on %s, which --json lists.\n", text.Count(len(advice)-most, "more line"))
	}
	if len(advice) > 0 {
		fmt.Fprintln(out)
	}
}

func printReport(out io.Writer, report gateway.Report) error {
	printAdvice(out, report.Advice)
	if len(report.Problems) > 0 {
		fmt.Fprintf(out, "%s\n\n", report.Problems.Error())
	}
	for _, c := range report.Controllers {
		printTotals(out, c)
		t := newTable(out, "    SCAN", "TAKES", "REQUESTS", "SERVICES", "BYTES", "FOR")
		for i, line := range loadOf(c) {
			scan := c.Scans[i]
			what := text.Count(scan.Mappings, "mapping")
			if scan.Mappings == 0 {
				what = "mode, heartbeat or tags for other controllers"
			}
			t.row("    every "+line.Period, span(duration.Roughly(scan.IdleTime), duration.Roughly(scan.BusyTime)),
				span(line.Idle, line.Busy), span(line.IdleServices, line.BusyServices), span(line.IdleBytes, line.BusyBytes), what)
		}
		if err := t.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func printTotals(out io.Writer, c gateway.CheckedController) {
	var requests, services, bytes load
	var standbyRequests, standbyServices float64
	for _, scan := range c.Scans {
		standbyRequests += scan.StandbyRequests / scan.Period.Seconds()
		standbyServices += scan.StandbyServices / scan.Period.Seconds()
		requests.add(scan.Idle, scan.Busy, scan.Period)
		services.add(scan.IdleServices, scan.BusyServices, scan.Period)
		bytes.add(scan.IdleBytes, scan.BusyBytes, scan.Period)
	}
	fmt.Fprintf(out, "%s: %s\n  %s\n  Busy with the gateway: %s\n  Requests a second: %s\n  Services a second: %s\n  Bytes a second: %s\n",
		text.Printable(c.Controller.Name), describeIdentity(c.Identity), describeSpeed(c),
		describeShares(c.IdleShare, c.BusyShare), &requests, &services, &bytes)
	if standbyRequests > 0 {
		fmt.Fprintf(out, "  A standby also reads the sources of results over time: %s of the time; requests a second: %s; services a second: %s\n",
			formatShare(c.StandbyShare), formatRate(standbyRequests), formatRate(standbyServices))
	}
	if c.Watchdog > 0 {
		fmt.Fprintf(out, "  Watchdog preset for a takeover: %d ms\n", c.Watchdog.Milliseconds())
	}
}

func describeSpeed(c gateway.CheckedController) string {
	costs := fmt.Sprintf("%s a request and %s a service", duration.Roughly(c.Speed.Request), duration.Roughly(c.Speed.Service))
	switch {
	case !c.IsTimed:
		return fmt.Sprintf("Speed, assumed from published figures for a %s: %s", c.Identity.Family, costs)
	case c.Speed.Wire > 0:
		costs += fmt.Sprintf(", plus %s on the network", duration.Roughly(c.Speed.Wire))
	}
	return "Speed, as measured: " + costs
}

func formatShare(share float64) string {
	if share < 0.01 {
		return "under 1%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func (o *checkOptions) summary(config *mapping.Config, failures, warnings int) string {
	tally := text.Count(failures, "error") + ", " + text.Count(warnings, "warning") + "."
	if failures+warnings > mapping.MaxProblems {
		tally = fmt.Sprintf("more than %d problems.", mapping.MaxProblems)
		if config == nil {
			tally = "There are " + tally
		}
	}
	switch {
	case config == nil && o.offline:
		return tally
	case config == nil:
		return tally + " Tags are checked once the file has no errors."
	case o.offline && len(o.exports) == 0:
		tally += " Tag names and types were not checked."
	}
	return fmt.Sprintf("%s on %s: %s", text.Count(len(config.Mappings), "mapping"), text.Count(len(config.Controllers), "controller"), tally)
}
