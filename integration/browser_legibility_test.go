//go:build integration

package integration

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestBrowserNamesTheRunningFile(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserConfig)
	process := gateway.Process{File: "/etc/cptgw/plant.yaml", Revision: 12, LoadedAt: time.Now(), StartedAt: time.Now().AddDate(0, 0, -3)}
	plant.process.Store(new(process))
	tab := openBrowserTab(t, plant.direct)
	tab.waitText("#running-file", "/etc/cptgw/plant.yaml")
	tab.waitMatch("#running-since", "^revision 12 · loaded at "+browserClock)
	tab.waitText("#headline[data-tone=good]", "All mappings are working")

	process.NewListen = "127.0.0.1:9819"
	plant.process.Store(&process)
	tab.waitWarning("has changed listen to 127.0.0.1:9819, which needs a restart")
	tab.photograph("running")
}

func TestBrowserHeadlineHidesNoProblem(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, `
controllers: [{name: line1, address: 'ADDRESS'}, {name: line2, address: 'ADDRESS'}]
mappings:
  - {name: ratio, controller: line1, type: REAL, expression: Level / Level}
  - {name: idle, controller: line1, type: REAL, expression: Level, enable: XIC(Running)}
  - {name: litres, controller: line2, dest: Litres, expression: Level}`)
	tab := openBrowserTab(t, plant.direct)
	plant.SetMode(logix.ModeFaulted)
	tab.waitText("#headline[data-tone=bad]", "1 controller faulted · 1 other mapping needs attention")
	tab.waitText(".controller .state[data-tone=bad]", "Faulted")
	plant.SetRefusing(true)
	plant.CutLinks()
	tab.waitText("#headline[data-tone=bad]", "1 controller offline · 1 other mapping needs attention")

	tab.filter("Rung false")
	tab.waitText(browserNames, "idle")
}

func TestBrowserExplainsAShortenedNodeName(t *testing.T) {
	t.Parallel()
	first := startBrowserPlant(t, sim.Config{}, strings.Replace(browserConfig, "'ADDRESS'", "'ADDRESS', owner: Owner", 1))
	first.stop()
	const node = "bottling-gateway-north.plant.example"
	owner := first.startNode(node)
	tab := openBrowserTab(t, owner.direct)
	tab.waitMatch("#subline", "^Gateway "+node)
	tab.waitMatch("[data-part=ownership]", "^Owned by this gateway")
	tab = openBrowserTab(t, first.startNode("second").direct)
	tab.waitMatch("[data-part=ownership]", "^Owned by the gateway whose name begins with bottling-ga · ")
}

// browserSplitNumbers is JavaScript for the long numbers on show that take more than one line, or leave their card.
const browserSplitNumbers = `(() => {
	const found = [], texts = document.createTreeWalker(document.querySelector('main'), NodeFilter.SHOW_TEXT);
	for (let text; (text = texts.nextNode());) {
		for (const { 0: number, index } of text.data.matchAll(/-?\d\.\d{12,}\S*/g)) {
			const range = new Range();
			range.setStart(text, index);
			range.setEnd(text, index + number.length);
			const boxes = [...range.getClientRects()], room = text.parentElement.closest('td, .card').getBoundingClientRect();
			if (boxes.some((box) => box.top !== boxes[0].top || box.right > room.right + 1 || box.left < room.left - 1)) found.push(text.data);
		}
	}
	return found.join('|');
})()`

// browserSmallTargets is JavaScript for the controls on show that are too low for a finger.
const browserSmallTargets = `[...document.querySelectorAll('button, input, select, textarea, a, summary, [role=option]')]
	.filter((e) => e.checkVisibility() && e.getBoundingClientRect().height < 44).map((e) => e.id || e.textContent).join('|')`

func TestBrowserFitsAPhone(t *testing.T) {
	t.Parallel()
	plant := startBrowserPlant(t, sim.Config{}, browserLine1+`
  - {name: fine, type: LREAL, expression: Fine / 3, unit: kg/h, description: '`+strings.Repeat("The flow through the north filler. ", 14)+`The end.'}
  - {name: ratio, type: REAL, expression: Level / Level}
  - {for_each: {n: '01..60'}, name: 'm{n}', type: REAL, expression: Level}`)
	plant.set("Fine", logix.Lreal(-1.2345678901234567e-105))
	tab := openBrowserTab(t, plant.direct)
	tab.open("fine")
	tab.waitMatch("#evaluation .steps .value", `-4\.\d{14,}e-106$`)
	for _, width := range []int64{desktopWidth, phoneWidth} {
		tab.do(chromedp.EmulateViewport(width, 740))
		tab.waitFor(browserSplitNumbers, "")
	}
	tab.waitText("[data-part=wholeDescription]", "Show the whole description")
	tab.waitFor(browserSmallTargets, "")
	tab.photograph("phone")

	const isCut = `((e) => e.scrollHeight > e.clientHeight)(document.querySelector('#detail [data-part=description]'))`
	tab.do(chromedp.EmulateViewport(phoneWidth, 740))
	tab.waitFor(isCut, "true")
	tab.click("[data-part=wholeDescription]")
	tab.waitFor(isCut, "false")
	tab.click("#close")
	tab.photographFrom("phone-list", "#mappings-title")
}
