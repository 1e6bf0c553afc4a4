//go:build integration

package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/xuri/excelize/v2"

	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func TestBrowserEditorMakesAndUndoesEachKindOfChange(t *testing.T) {
	t.Parallel()
	for _, screen := range []string{"desktop", "phone"} {
		t.Run(screen, func(t *testing.T) {
			t.Parallel()
			g := startEditedGateway(t, editedConfig)
			tab := g.logIn("alice", g.address)
			if g.awaitTag("Litres", "42"); screen == "phone" {
				tab.becomePhone()
			}
			for _, change := range []func(*editedGateway, *editorTab){changeAConstant, editAMapping, addAMapping, uploadASheet, uploadAFile, goBackToARevision, removeAMapping} {
				change(g, tab)
				tab.undo(g)
				tab.press("#done")
				tab.waitClosed()
			}
		})
	}
}

func changeAConstant(g *editedGateway, tab *editorTab) {
	tab.press("#open-configuration")
	tab.waitText("#constants [data-part]", "$K|From the tank's data sheet|2|l/cm|Change")
	tab.previewKOf3()
	tab.waitText(previewedResults, "42|63")
	tab.press("#reason") // or a phone would take the next tap for the second of a double one
	tab.press("#apply")
	tab.waitMatch("#editor-message-text", "^Give a reason")
	g.wantStored(g.first)
	tab.apply("A new tank")
	g.wantStored(g.firstWith("value: 2", "value: 3"))
	g.awaitTag("Litres", "63")
	tab.waitText("#outcome-verdict", "The change is saved and running, as revision 2")
	tab.look("outcome")
}

func editAMapping(g *editedGateway, tab *editorTab) {
	tab.press("#mappings .name")
	tab.press("#edit-mapping")
	tab.waitValue("#key-expression", "Level * $K")
	tab.fill("#key-expression", "100 + lev")
	tab.waitText("#offers-expression code", "Level|Level_High")
	tab.waitFor("document.activeElement.ariaInvalid", "true")
	tab.look("offers")
	tab.press("#offers-expression li")
	tab.waitValue("#key-expression", "100 + Level")
	tab.waitFor("document.activeElement.ariaInvalid", "false")
	tab.press("#more-keys summary")
	tab.fill("#key-max", "500")
	tab.look("more-keys")
	tab.press("#preview-form")
	tab.waitText("#preview-mappings :is(.settings li, code, .value)", "max: (none) → 500|Litres := Level * $K|42|Litres := 100 + Level|121")
	tab.press("#preview-file summary")
	tab.waitMatch(`#preview-diff [data-sign="+"]`, `expression: '100 \+ Level'`)
	tab.look("preview")
	tab.apply("An offset")
	g.wantStored(strings.NewReplacer("Level * $K", "100 + Level", "name: litres\n", "name: litres\n    max: 500\n").Replace(g.first))
	g.awaitTag("Litres", "121")
}

func addAMapping(g *editedGateway, tab *editorTab) {
	tab.press("#close")
	tab.waitFor("location.hash", "")
	tab.press("#open-configuration")
	tab.press("#add-mapping")
	tab.fill("#key-dest", "Spare")
	tab.fill("#key-expression", "Level + 1")
	tab.press("#preview-form")
	tab.waitMatch("#preview-notes li", "^Spare is new, so it starts in shadow")
	tab.waitText(previewedResults, "22")
	tab.apply("One more")
	if added, isKept := strings.CutPrefix(g.stored(), g.first); !isKept || strings.Join(strings.Fields(added), " ") != "- dest: 'Spare' mode: shadow expression: 'Level + 1'" {
		g.t.Fatalf("the file is\n%s", g.stored())
	}
	tab.waitRow("Spare", "value", "22")
	g.awaitTag("Spare", "0")
}

func uploadASheet(g *editedGateway, tab *editorTab) {
	tab.press("#open-configuration")
	tab.press("#upload-sheet")
	tab.chooseFile("rungs.csv", "Destination,Formula\nLitres,Level * 4\n")
	tab.waitText("#worksheet-field, #sheet-controller-field", "")
	tab.press("#preview-upload")
	tab.waitText(previewedResults, "42|84")
	tab.apply("The process engineer's sheet")
	g.wantStored(g.firstWith("$K'", "4'"))
	g.awaitTag("Litres", "84")
}

func uploadAFile(g *editedGateway, tab *editorTab) {
	tab.press("#open-configuration")
	tab.press("#upload-file")
	file := g.firstWith("$K'", "5'  # fünf")
	tab.chooseFile("new.yaml", file)
	tab.press("#preview-upload")
	tab.waitText(previewedResults, "42|105")
	tab.apply("From the office")
	g.wantStored(file)
	g.awaitTag("Litres", "105")
}

func goBackToARevision(g *editedGateway, tab *editorTab) {
	tab.press("#open-configuration")
	tab.waitMatch("#revisions li:first-child [data-part]", `^Revision 11\|Running\|.*\| · from the page · by alice · back to revision 9\|Only a trial\|changed 1 mapping: litres\|Download$`)
	tab.look("configuration")
	tab.press("#more-revisions")
	const download = `[aria-label="Download revision 2"]`
	tab.eval(`fetch(new URL(document.querySelector('` + download + `').getAttribute('href'), location.origin)).then((r) => r.text()).then((text) => { window.got = text })`)
	tab.waitFor("window.got", g.firstWith("value: 2", "value: 3"))
	tab.press(`[aria-label="Go back to it: revision 2"]`)
	tab.waitText(previewedResults, "42|63")
	tab.apply("The new tank after all")
	g.wantStored(g.firstWith("value: 2", "value: 3"))
	g.awaitTag("Litres", "63")
}

func removeAMapping(g *editedGateway, tab *editorTab) {
	tab.expectFailedRequests() // the panel may ask for its mapping just as that goes
	tab.press("#mappings .name")
	tab.press("#remove-mapping")
	tab.waitText("#preview-summary li", "It would remove 1 mapping: litres.")
	tab.apply("The tank is gone")
	if strings.Contains(g.stored(), "litres") {
		g.t.Fatalf("the file is\n%s", g.stored())
	}
	tab.waitText("#detail-name", "")
	g.awaitTag("Litres_OK", "0")
	mustDo(g.t, g.line1.Set("Litres", logix.Dint(0))) // for Undo to write
}

func TestBrowserEditorKeepsTypedTextAsText(t *testing.T) {
	t.Parallel()
	const hostile = `<img src=x onerror=alert(1)> '"#: {n} &a *b`
	const description = hostile + "\nmode: shadow\n- dest: Spare"
	g := startEditedGateway(t, editedConfig)
	tab := g.logIn("alice", g.address)
	tab.open("litres")
	tab.press("#edit-mapping")
	tab.fill("#key-expression", "1 + <img src=x>")
	tab.waitMatch("#about-expression [data-part=place]", `^1 \+ <img src=x>$`)
	tab.fill("#key-expression", "Level * $K")
	tab.fill("#key-description", description)
	tab.press("#preview-form")
	tab.waitMatch("#preview-mappings .settings", "^description: .* <img src=x onerror")
	tab.apply(hostile + ` level=ERROR`)
	tab.press("#back-to-configuration")
	tab.waitText("#revisions [data-part=reason]", hostile+" level=ERROR")
	tab.waitText("#detail [data-part=description]", description)
	tab.waitMatch("#events [data-part=reason]", "<img src=x onerror")
	tab.waitFor("document.images.length", "1") // the page's own icon

	config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader(g.stored())))
	if m := config.Mappings[0]; len(config.Mappings) != 1 || m.Shadow || m.Description != description {
		t.Errorf("the file is\n%s", g.stored())
	}
	if logged := g.awaitLog(`user=alice why=(.*)`)[1]; logged != fmt.Sprintf("%q", hostile+" level=ERROR") {
		t.Errorf("the log has %s", logged)
	}
}

const twoLinesConfig = `controllers:
  - {name: line1, address: 'LINE1'}
  - {name: line2, address: 'LINE2'}
constants: {K: 2, CONSTANTS}
mappings:
  - for_each: {n: '1..2'}
    controller: line1
    dest: 'TK{n}'
    mode: shadow
    review: Main rung 7 also writes this tank.
    expression: 'Level * {n}'
`

func TestBrowserEditorKnowsALargerPlant(t *testing.T) {
	t.Parallel()
	var constants []string
	for i := range 300 {
		constants = append(constants, fmt.Sprintf("Span%d: %[1]d.5", i))
	}
	g := startEditedGateway(t, strings.Replace(twoLinesConfig, "CONSTANTS", strings.Join(constants, ", "), 1))
	tab := g.logIn("alice", g.proxy)
	tab.press("#open-configuration")
	tab.waitText("#more-constants", "Show more (293 left)")
	tab.fill("#constant-filter", "span299")
	tab.waitText("#constants .value", "299.5")

	tab.press("#add-mapping")
	tab.choose("#key-controller", "line1")
	tab.fill("#key-period", "soon")
	tab.fill("#key-dest", "Spare")
	tab.waitFor("performance.getEntriesByType('resource').some((r) => r.name.endsWith('/edits'))", "true")
	tab.waitText("#form .problem-list li", "") // of the expression that is yet to be typed
	for _, c := range []struct{ typed, offered, taken string }{
		{"2 * $span29", "$Span29|$Span290", "2 * $Span29"},
		{"line2::spa", "line2::Spare", "line2::Spare"},
		{"1 + line", "line2::", "1 + line2::"},
		{"Delays[Level].a", "Delays[Level].ACC", "Delays[Level].ACC"},
		{"Delays[spa", "Spare", "Delays[Spare"},
	} {
		tab.fill("#key-expression", c.typed)
		tab.waitFor(browserText("#offers-expression code")+fmt.Sprintf(".startsWith(%q)", c.offered), "true")
		tab.do(chromedp.KeyEvent(kb.ArrowDown))
		tab.waitFor("document.activeElement.getAttribute('aria-activedescendant')", "offers-expression-0")
		tab.do(chromedp.KeyEvent(kb.Tab))
		tab.waitValue("#key-expression", c.taken)
	}
	tab.waitText("#about-expression mark", "[")
	tab.waitMatch("#about-period li", `"soon" is not a length of time`)
	tab.look("mistakes")
	tab.press("#cancel-form")

	workbook := excelize.NewFile()
	for sheet, formula := range map[string]string{"Sheet1": "Level * 7", "South": "Level * 9"} {
		testkit.Must(workbook.NewSheet(sheet))
		mustDo(t, workbook.SetSheetRow(sheet, "A1", &[]string{"Destination", "Formula"}))
		mustDo(t, workbook.SetSheetRow(sheet, "A2", &[]string{"Spare", formula}))
	}
	tab.press("#upload-sheet")
	tab.chooseFile("plant.xlsx", testkit.Must(workbook.WriteToBuffer()).String())
	tab.fill("#worksheet", "South")
	tab.choose("#sheet-controller", "line2")
	tab.look("upload")
	tab.press("#preview-upload")
	tab.waitText("#preview-mappings :is([data-part=what], .value)", "added · on line2|189")
	tab.close()

	tab.open("TK2")
	tab.press("#edit-mapping")
	tab.waitMatch("#form-note", "^This edits a whole for_each block, with 2 mappings")
	tab.waitText("#form-review li", "Main rung 7 also writes this tank.")
	tab.waitValue("#key-dest", "TK{n}")
	tab.choose("#key-mode", "write")
	tab.press("#preview-form")
	tab.waitMatch("#about-mode li", "review")
	tab.waitFor("document.activeElement.id", "key-mode")
	tab.look("review")
	g.wantStored(g.first)
}
