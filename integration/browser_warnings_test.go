//go:build integration

package integration

import (
	"errors"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const (
	// browserClock matches a time as the page shows it.
	browserClock = `\d+:\d\d:\d\d`
	browserGreen = `main .state[data-tone=good]`
)

// waitWarning waits for a line under the headline, which must not be green.
func (b *browserTab) waitWarning(pattern string) {
	b.t.Helper()
	b.waitMatch("#warnings li", pattern)
	b.waitMatch("#headline:not([data-tone=good])", `\d warnings?$`)
}

func TestBrowserWarnsOfOverwritesAndPastDifferences(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("#headline", "All mappings are working")
	tab.waitText("#notice", "")

	plant.set("Litres", logix.Real(99))
	const overwritten = `omething else has overwritten Dest 1 time, last at ` + browserClock
	tab.waitWarning("^litres: s" + overwritten)
	tab.waitMatch("#mappings li", "^S"+overwritten)

	plant.set("Ladder", logix.Dint(7))
	tab.waitRow("twice", "state", "Differs")
	plant.set("Ladder", logix.Dint(0))
	tab.waitText("#mappings .state", "OK for now|Agrees for now|OK|Rung false")
	tab.waitWarning(`twice: the result differed from the controller's in \d+ of \d+ scans, last at ` + browserClock)
	tab.waitText("#headline", "2 warnings")
	tab.waitText(browserGreen, "OK") // of the one mapping that nothing happened to
	tab.photograph("warnings")

	tab.click("#only [value=warnings]")
	tab.waitText(browserNames, "litres|twice")
	tab.open("twice")
	tab.waitMatch("#detail .warnings li", "^The result differed")
	tab.waitMatch("#detail [data-part=evidence]", "^Not proven: it differed")
	tab.photograph("differed")
}

func TestBrowserWarnsOfTheProcess(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	tab := openBrowserTab(t, plant.direct)
	now := time.Now()
	for pattern, process := range map[string]gateway.Process{
		"^The audit log has lost 3 lines, last at ":                        {AuditDropped: 3, AuditDroppedAt: now},
		"^The configuration file has differed from the running one since ": {FileChangedAt: now},
		"^The log file has lost 3 lines, last at ":                         {LogDropped: 3, LogDroppedAt: now},
		"^A reload was refused at ":                                        {ReloadError: errors.New("line 3"), ReloadFailedAt: now},
	} {
		plant.process.Store(&process)
		tab.waitWarning(pattern + browserClock)
		plant.process.Store(new(gateway.Process))
		tab.waitText("#headline", "All mappings are working")
	}
	plant.process.Store(&gateway.Process{
		AuditDropped: 3, AuditDroppedAt: now, FileChangedAt: now,
		ReloadError: errors.New("plant.yaml:3:5: unknown key perod; did you mean period?"), ReloadFailedAt: now,
	})
	tab.waitText("#headline", "3 warnings")
	tab.photograph("process")
}

func TestBrowserWarnsOfAnEmptyConfiguration(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, "controllers: [{name: line1, address: 'ADDRESS'}]\nmappings: []")
	tab := openBrowserTab(t, plant.direct)
	tab.waitWarning("^The configuration loaded at " + browserClock + ".* has no mappings")
	tab.waitText("#empty", "There are no mappings.")
	tab.photograph("empty")
}

func TestBrowserWarnsOfAHeartbeatThatStandsStill(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{Project: "Bottling"}, strings.Replace(browserConfig, "'ADDRESS'", "'ADDRESS', heartbeat: Beat", 1))
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("[data-part=heartbeat]", "Heartbeat Beat is beating")
	plant.downloadWithout("Beat")
	tab.waitWarning("line1: the heartbeat has stood still since " + browserClock)
	tab.waitMatch("[data-part=heartbeat]", "^Heartbeat Beat last beat at "+browserClock)
	tab.waitText(".controller .state[data-tone=warn]", "Run")
	tab.photograph("heartbeat")
}

func TestBrowserShowsWhoOwnsAController(t *testing.T) {
	t.Parallel()
	first := startBrowserPlant(t, sim.Config{}, strings.Replace(browserConfig, "'ADDRESS'", "'ADDRESS', owner: Owner", 1))
	tab := openBrowserTab(t, first.direct)
	tab.waitWarning("line1: no standby has been ready since " + browserClock)
	tab.waitMatch("[data-part=ownership]", "^Owned by this gateway since .* no standby")
	tab.waitMatch("#events [data-part=reason]", "No standby has been ready since "+browserClock)
	tab.photograph("no-standby")

	second := first.startPartner()
	tab.waitMatch("[data-part=ownership]", "a standby is ready")
	tab.waitText("#headline", "All mappings are working")
	tab.waitMatch("#events .state", `^Warning ended\|Warning\|`)
	tab.photographFrom("warning-ended", "#history-title")
	tab.expectFailedRequests() // its gateway is to be stopped
	tab = openBrowserTab(t, second.direct)
	tab.waitText("#headline[data-tone=good]", "Standing by")
	tab.waitText("[data-part=ownership]", "Owned by first · this gateway stands by")
	tab.waitText("#mappings .state", "Standby|Standby|Standby|Standby")
	tab.photograph("standby")

	second.reload(strings.Replace(second.configuration, "* 2.5", "* 2.6", 1))
	tab.waitWarning("line1: the other gateway has had different mappings for this controller since " + browserClock)
	tab.photograph("configurations-differ")

	first.stop()
	tab.waitMatch("[data-part=ownership]", "^Owned by this gateway .* 1 takeover$")
	tab.waitMatch("#events .state", "Took over")
	second.gateway.Drain(true)
	tab.waitWarning("This gateway has been drained")
	tab.waitText("[data-part=scans] li", "") // its last scan is no news
	tab.photograph("drained")
}

func TestBrowserShowsAControllerOfOtherGateways(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, strings.Replace(browserConfig, "'ADDRESS'", "'ADDRESS', owner: Owner", 1))
	plant.gateway.Assign(map[string]gateway.Role{"line1": gateway.RoleNone})
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("#headline[data-tone=idle]", "Other gateways have every controller")
	tab.waitText(".controller .state[data-tone=idle]", "On other gateways")
	tab.waitText(".controller :is([data-part=mappings], [data-part=model], [data-part=notes] li)", "")
	tab.waitText("#empty", "The mappings are on other gateways.")
	tab.photograph("other-gateways")
}

func TestBrowserIsNotGreenWhileNobodyCanOwnAController(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{Project: "Capper"},
		strings.Replace(browserConfig, "'ADDRESS'", "'ADDRESS', owner: Owner, project: Filler", 1))
	tab := openBrowserTab(t, plant.direct)
	tab.waitMatch(".controller [data-part=notes] li", `has project "Capper"`)
	tab.waitText(browserGreen+", #headline[data-tone=good]", "")
	plant.SetMode(logix.ModeProgram)
	tab.waitText(".controller .state", "Wrong project · Program")
	tab.waitText(browserGreen+", #headline[data-tone=good]", "")
}
