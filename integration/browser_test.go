//go:build integration

package integration

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cptgw/gateway"
	"cptgw/internal/server/history"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const browserConfig = `
controllers:
  - {name: line1, address: 'ADDRESS'}
mappings:
  - {name: litres, dest: Litres, expression: 'Level * 2.5 + List[Good] + level', period: 100ms, max: 1000}
  - {name: big, type: LINT, expression: 'Big + 1', period: 100ms}
  - {name: twice, dest: Ladder, expression: 'Total * 2', mode: shadow, period: 100ms}
  - {name: yield, dest: Yield, expression: 'Good * 100 / Total', enable: 'XIC(Running)', period: 100ms,
     description: Good bottles, unit: '%'}
`

const (
	browserNames  = "#mappings .name"
	browserValues = "#mappings .value"
	// browserOperands is JavaScript for the opened mapping's tags, with the values drawn under them.
	browserOperands = `[...document.querySelectorAll('#evaluation .operand')]
		.map((e) => e.textContent + '=' + JSON.parse(getComputedStyle(e, '::after').content)).join(' ')`
)

func TestBrowserShowsLiveValuesProblemsFirst(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{Project: "Bottling"}, browserConfig)
	tab := openBrowserTab(t, plant.proxied)
	plant.set("Level", logix.Real(10))
	plant.set("Big", logix.Int(logix.LINT, 1<<62))
	tab.waitText(browserValues, "35|4611686018427387905|0|—")
	tab.waitText("#mappings .state", "OK|OK|Agrees|Rung false")
	tab.waitText("#mappings .badge", "Shadow")
	tab.waitText("#headline", "All mappings are working")
	tab.waitText(".controller .state", "Run")
	tab.waitFor("/^1756-.* · Bottling$/.test("+browserText(".controller [data-part=model]")+")", "true")
	tab.waitFor("/^Scan .* of 100 ms/.test("+browserText(".scans [data-part=text]")+")", "true")

	plant.set("Running", logix.Bool(true))
	plant.set("Ladder", logix.Dint(7))
	plant.set("Level", logix.Real(1000))
	tab.waitText(browserNames, "litres|yield|twice|big")
	tab.waitText("#mappings .state", "Out of range|Math fault|Differs|OK")
	tab.waitRow("twice", "reason", "The result is 0 and the controller has 7")
	tab.waitText("#headline", "3 mappings need attention · 1 warning")
	tab.open("twice")
	tab.click("#difference summary")
	tab.waitText("#difference .dest .value", "7")
	tab.photograph("problems")

	plant.set("Level", logix.Real(20))
	tab.waitRow("litres", "value", "70")
	tab.waitFor("/M.*M/.test("+tab.inRow("litres", "trend")+".getAttribute('d'))", "true") // a gap

	plant.SetMode(logix.ModeProgram)
	tab.waitText(".controller .state", "Program")
	plant.SetRefusing(true)
	plant.CutLinks()
	tab.waitText("#headline", "1 controller offline · 1 warning")
	tab.waitText(browserValues, "—|—|—|—")
	tab.waitText("#evaluation .value", "")
	tab.open("yield")
	tab.waitFor(browserOperands, "")
	tab.click("#close")
	tab.photograph("offline")
}

func TestBrowserFilters(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	tab := openBrowserTab(t, plant.direct)
	tab.filter("TOTAL")
	tab.waitText(browserNames, "twice|yield")
	tab.click("#only [value=shadow]")
	tab.waitText(browserNames, "twice")

	tab.do(chromedp.Reload())
	tab.waitText(browserNames, "twice")
	tab.waitFor("document.getElementById('filter').value", "TOTAL")
	tab.filter(" nothing")
	tab.waitText("#empty", "No mapping matches.")

	tab.expectFailedRequests()
	tab.eval("location.hash = 'mapping=gone'")
	tab.waitText("#detail-missing", "The running configuration has no mapping of this name.")
	tab.waitText("#link", "Live")
}

func TestBrowserKeepsAnOpenedMappingSteady(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	tab := openBrowserTab(t, plant.direct)
	plant.set("Level", logix.Real(10))
	plant.set("List[0]", logix.Dint(3))
	tab.open("litres")
	tab.waitFor(browserOperands, "Level=10 List[Good]=3 level=10")
	tab.waitText("#evaluation .dest .value", "38")
	tab.waitText("#evaluation .steps .value", "10|25|3|28|38|38")

	tab.eval("getSelection().selectAllChildren(document.querySelector('#evaluation [data-part=expression]'))")
	tab.waitFor("getSelection()", "Level * 2.5 + List[Good] + level")
	tab.eval("getSelection().selectAllChildren(document.querySelector('#evaluation .steps li:nth-child(2) code'))")
	plant.set("Level", logix.Real(20))
	tab.waitText("#evaluation .steps .value", "20|50|3|53|73|73")
	tab.waitFor("getSelection()", "Level * 2.5")
	tab.waitFor("document.activeElement.id", "detail")

	tab.open("yield")
	tab.waitFor(browserOperands, "Running=0")
	tab.waitText("#evaluation [data-part=truth]", "false")
	tab.do(chromedp.KeyEvent(kb.Escape))
	tab.waitText("#detail-name", "")
	tab.waitFor("document.activeElement.textContent", "yield")

	// The row with the focus goes from last to first, and back.
	plant.set("Running", logix.Bool(true))
	tab.waitText(browserNames, "yield|litres|big|twice")
	tab.waitFor("document.activeElement.textContent", "yield")
	plant.set("Running", logix.Bool(false))
	tab.waitText(browserNames, "litres|big|twice|yield")
	tab.waitFor("document.activeElement.textContent", "yield")
}

func TestBrowserKeepsMarkupAsText(t *testing.T) {
	t.Parallel()
	const name = `<img src=x onerror=console.log(1)>&amp;#?/../%2F"`
	plant := startBrowserPlant(t, sim.Config{Model: "<b>L83E</b>", Project: "<script>x</script>"}, fmt.Sprintf(`
controllers:
  - {name: line1, address: 'ADDRESS', project: Other}
mappings:
  - {name: '%s', dest: Litres, expression: Level, description: '<b>Tank</b>', unit: '<b>l</b>'}
  - {name: __proto__, type: REAL, expression: Level}
  - {name: %s, type: REAL, expression: Level}
`, name, strings.Repeat("long", 30)))
	plant.process.Store(&gateway.Process{ReloadError: errors.New("plant.yaml:3:5: <b>unknown key</b>")})
	plant.history.Note(history.ReloadRefused, "<b>unknown key</b>")
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("#reload-error", "plant.yaml:3:5: <b>unknown key</b>")
	tab.waitFor("/^<b>L83E<.b> .* <script>x<.script>$/.test("+browserText(".controller [data-part=model]")+")", "true")
	tab.open("__proto__")
	tab.open(name)
	tab.waitText("#detail .verdict .state", "Wrong project")
	tab.waitFor("document.querySelectorAll('main :is(img, b, script)').length", "0")
	tab.photograph("markup")
}

func TestBrowserNeverShowsOldValues(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	tab := openBrowserTab(t, plant.proxied)
	tab.expectFailedRequests()
	const everythingLive = ".value, :is(.controller, #mappings, .verdict) .state, .scans, svg"
	waitLost := func(why string) {
		t.Helper()
		tab.waitFor(fmt.Sprintf("%s.includes(%q)", browserText("#lost"), why), "true")
		tab.waitText("#link", "Not live")
		tab.waitText(everythingLive, "")
	}
	tab.open("litres")
	tab.waitText(browserValues, "0|1|0|—")

	plant.hanging.Store(true)
	waitLost("it does not answer")
	tab.waitFor(browserOperands, "Level=? List[Good]=? level=?")
	tab.photograph("lost")
	plant.hanging.Store(false)
	tab.waitText(browserValues, "0|1|0|—")
	tab.waitText("#lost", "")

	window := browserCall(tab, browser.GetWindowForTarget, browser.GetWindowForTargetParams{}).WindowID
	setWindow := func(state browser.WindowState, visibility string) {
		t.Helper()
		browserCall(tab, browser.SetWindowBounds, browser.SetWindowBoundsParams{WindowID: window, Bounds: &browser.Bounds{WindowState: state}})
		tab.waitFor("document.visibilityState", visibility)
	}
	setWindow(browser.WindowStateMinimized, "hidden")
	plant.hanging.Store(true)
	setWindow(browser.WindowStateNormal, "visible")
	if shown := tab.eval(browserText(everythingLive)); shown != "" {
		t.Errorf("a tab that woke shows %q before any answer", shown)
	}
	plant.hanging.Store(false)
	tab.waitText(browserValues, "0|1|0|—")

	direct := openBrowserTab(t, plant.direct)
	direct.expectFailedRequests()
	plant.stop()
	waitLost("HTTP 502")
	tab = direct
	waitLost("the connection failed")
}

// It runs alone, since its load would stretch the gaps that other tests time.
func TestBrowserWithAWholePlant(t *testing.T) {
	var config strings.Builder
	config.WriteString("controllers:\n")
	for c := range 200 {
		fmt.Fprintf(&config, "  - {name: plc%d, address: 'ADDRESS', connections: 1, timeout: 30s}\n", c)
	}
	config.WriteString("mappings:\n")
	for m := range 99_999 {
		fmt.Fprintf(&config, "  - {name: m%05d, controller: plc%d, type: REAL, expression: 'Level + %[1]d'}\n", m, m/500)
	}
	config.WriteString("  - {name: needle, controller: plc199, type: REAL, expression: 'Level / Total'}\n")
	plant := startBrowserPlant(t, sim.Config{}, config.String())
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("#headline", "1 mapping needs attention")
	tab.waitText("#range", "1 to 50 of 100,000")
	tab.waitText("#mappings tr:first-child .name", "needle")
	tab.waitFor("document.querySelectorAll('#mappings tr, .controller').length", "56")
	tab.waitText(".controller:first-child .name", "plc199")
	tab.photograph("plant")
	tab.click("#next")
	tab.waitText("#mappings tr:first-child .name", "m00049")

	tab.click("#more-controllers")
	tab.click(".controller:nth-child(200) .name")
	tab.waitText("#range", "1 to 50 of 500")
	tab.click("#more-controllers")
	tab.waitText("#more-controllers", "Show all 200")
	tab.click("#one-controller")
	tab.waitText("#range", "1 to 50 of 100,000")

	tab.filter("m77777")
	typed := time.Now()
	tab.waitText(browserValues, "77777")
	t.Logf("from the last key to the filtered list: %v", time.Since(typed).Round(time.Millisecond))
	t.Logf("status requests, as milliseconds/bytes: %s", tab.eval(`performance.getEntriesByType('resource')
		.filter((r) => r.name.includes('/status') && r.decodedBodySize).map((r) => Math.round(r.duration) + '/' + r.decodedBodySize).join(' ')`))
}

// With $CPTGW_SCREENSHOTS set, status-page.png is saved there, for docs/status-page.png.
func TestBrowserShowsTheDemo(t *testing.T) {
	t.Parallel()
	tab := openBrowserTab(t, startDemo(t)+"/")
	tab.waitText(".controller .name", "filler|packer")
	tab.open("yield")
	if os.Getenv("CPTGW_SCREENSHOTS") != "" {
		time.Sleep(90 * time.Second) // for the trends to fill, and for the batch total to rise again after the line's stop
	}
	tab.waitText("#evaluation [data-part=truth]", "true")
	tab.do(chromedp.EmulateViewport(1464, 1240)) // the widest that the page gets, so that the formulas show
	tab.eval("scrollTo(0, 0)")
	tab.savePicture("status-page")
	tab.photograph("demo")

	tab.waitText("#mapping-actions", "")
	tab.click("#open-configuration")
	tab.waitMatch("#cannot-edit", "^This gateway runs a built-in configuration")
	tab.waitText("#editor :is(a, button)", "Close")
	tab.photograph("demo-configuration")
}
