//go:build integration

package integration

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"golang.org/x/crypto/bcrypt"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

const editedConfig = `# The north line.
controllers:
  - {name: line1, address: 'LINE1'}
constants:
  K: {value: 2, unit: l/cm, description: From the tank's data sheet}  # checked in May
mappings:
  # The day tank.
  - name: litres
    dest: Litres
    valid: Litres_OK
    period: 50ms
    expression: 'Level * $K'
`

// editedGateway is cptgw run on two simulators. Alice may edit it, and bob may only look.
type editedGateway struct {
	*gatewayProcess
	line1, line2 *sim.Controller
	file         string
	first        string // the file as it was at the start
	// intercept sees each edit that passes the proxy, with a function that has the gateway answer it.
	intercept atomic.Pointer[func(w http.ResponseWriter, edit string, forward func(http.ResponseWriter))]
	proxy     string
}

func startEditedController(t *testing.T) *sim.Controller {
	tags := testkit.Must(sim.Declare("Level DINT", "Level_High DINT", "Litres DINT", "Litres_OK BOOL", "Spare DINT", "Fill TIMER", "Delays TIMER[3]", "TK1 DINT", "TK2 DINT", "Owner DINT[8]"))
	controller := testkit.Must(sim.Start(sim.Config{Tags: tags}))
	t.Cleanup(func() { controller.Close() })
	mustDo(t, controller.Set("Level", logix.Dint(21)))
	return controller
}

func mustDo(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startEditedGateway(t *testing.T, config string, flags ...string) *editedGateway {
	g := &editedGateway{line1: startEditedController(t), line2: startEditedController(t)}
	g.first = strings.NewReplacer("LINE1", g.line1.Addr(), "LINE2", g.line2.Addr()).Replace(config)
	g.start(t, "first", flags)
	return g
}

func (g *editedGateway) startPartner(flags ...string) *editedGateway {
	partner := &editedGateway{line1: g.line1, line2: g.line2, first: g.first}
	partner.start(g.t, "second", flags)
	return partner
}

// start never runs the gateway as root, for whom no file is unwritable.
func (g *editedGateway) start(t *testing.T, node string, flags []string) {
	binary, folder := buildGateway(t), testkit.Must(os.MkdirTemp(binaryFolder, "plant")) //nolint:usetesting // another user cannot enter t.TempDir
	mustDo(t, os.Chmod(folder, 0o777))
	mustDo(t, os.Chmod(binaryFolder, 0o755))
	save := func(name, content string) string {
		name = filepath.Join(folder, name)
		mustDo(t, os.WriteFile(name, []byte(content), 0o600))
		if os.Getuid() == 0 {
			mustDo(t, os.Chown(name, nobody, nobody))
		}
		return name
	}
	hash := testkit.Must(bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost))
	g.file, g.gatewayProcess = save("plant.yaml", g.first), &gatewayProcess{t: t, log: save("cptgw.log", "")}
	g.command = exec.Command(binary, append([]string{
		"run", "--config", g.file, "--node", node, "--listen", "127.0.0.1:0", "--log-file", g.log, "--data-dir", filepath.Join(folder, "data"),
		"--web.config.file", save("web.yml", fmt.Sprintf("basic_auth_users: {alice: '%s', bob: '%[1]s'}\n", hash)), "--web.enable-edit", "--web.editors", "alice",
	}, flags...)...)
	g.command.Dir = folder
	if os.Getuid() == 0 {
		g.command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	mustDo(t, g.command.Start())
	t.Cleanup(func() {
		mustDo(t, g.command.Process.Kill())
		_ = g.command.Wait() // it was killed
		if log, _ := os.ReadFile(g.log); t.Failed() {
			t.Logf("%s:\n%s", node, log)
		}
	})
	g.address = g.awaitLog(`serving.*//(127\.0\.0\.1:\d+)`)[1]
	g.startProxy()
}

const nobody = 65534

func (g *editedGateway) startProxy() {
	forward := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: g.address})
	forward.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	proxy := httptest.NewServer(http.StripPrefix("/plant", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		intercept := g.intercept.Load()
		if intercept == nil || r.Method != http.MethodPost {
			forward.ServeHTTP(w, r)
			return
		}
		edit, _ := io.ReadAll(r.Body) // the gateway refuses half an edit
		r.Body = io.NopCloser(bytes.NewReader(edit))
		(*intercept)(w, string(edit), func(w http.ResponseWriter) { forward.ServeHTTP(w, r) })
	})))
	g.t.Cleanup(proxy.Close)
	g.proxy = proxy.Listener.Addr().String() + "/plant"
}

func (g *editedGateway) stored() string { return string(testkit.Must(os.ReadFile(g.file))) }

func (g *editedGateway) wantStored(want string) {
	g.t.Helper()
	if got := g.stored(); got != want {
		g.t.Fatalf("the file is\n%s\nwant\n%s", got, want)
	}
}

// firstWith is the first file with one text in place of another.
func (g *editedGateway) firstWith(old, now string) string {
	return strings.Replace(g.first, old, now, 1)
}

func (g *editedGateway) awaitTag(tag, want string) {
	g.t.Helper()
	eventually(g.t, tag+" is "+want, func() bool { return testkit.Must(g.line1.Get(tag)).String() == want })
}

// editorTab is a user on the page of an editedGateway.
type editorTab struct {
	*browserTab
	isPhone bool
}

// logIn opens the page at an address, which is the gateway's own or its proxy's.
func (g *editedGateway) logIn(user, address string) *editorTab {
	g.t.Helper()
	tab := &editorTab{browserTab: openBrowserTab(g.t, "http://"+user+":secret@"+address+"/")}
	tab.waitMatch(".controller .state", `^Run(\|Run)?$`)
	return tab
}

func (e *editorTab) becomePhone() {
	e.isPhone = true
	e.do(chromedp.EmulateViewport(phoneWidth, 740, chromedp.EmulateTouch))
}

// press clicks or taps in the middle of an element, once that is on show and nothing covers it.
func (e *editorTab) press(selector string) {
	e.t.Helper()
	e.waitFor(fmt.Sprintf(`((element) => {
		if (!element?.checkVisibility()) return false;
		element.scrollIntoView({block: 'nearest'});
		const {x, y, width, height} = element.getBoundingClientRect();
		window.middle = [x + width / 2, y + height / 2];
		return element.contains(document.elementFromPoint(...middle));
	})(document.querySelector(%q))`, selector), "true")
	x, y := testkit.Must(strconv.ParseFloat(e.eval("middle[0]"), 64)), testkit.Must(strconv.ParseFloat(e.eval("middle[1]"), 64))
	if !e.isPhone {
		e.do(chromedp.MouseClickXY(x, y))
		return
	}
	browserCall(e.browserTab, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchStart", TouchPoints: []*input.TouchPoint{{X: x, Y: y}}})
	browserCall(e.browserTab, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchEnd", TouchPoints: []*input.TouchPoint{}})
}

// fill types over the text of a field.
func (e *editorTab) fill(selector, text string) {
	e.t.Helper()
	e.waitFor(fmt.Sprintf("((field) => (field?.focus(), field?.select(), document.activeElement === field))(document.querySelector(%q))", selector), "true")
	browserCall(e.browserTab, input.InsertText, input.InsertTextParams{Text: text})
}

func (e *editorTab) choose(selector, value string) {
	e.t.Helper()
	e.waitFor(fmt.Sprintf("document.querySelector(%q)?.checkVisibility()", selector), "true")
	e.eval(fmt.Sprintf("((list) => (list.value = %q, list.dispatchEvent(new Event('input', {bubbles: true}))))(document.querySelector(%q))", value, selector))
	e.waitValue(selector, value)
}

func (e *editorTab) waitValue(selector, want string) {
	e.t.Helper()
	e.waitFor(fmt.Sprintf("((field) => field?.checkVisibility() && field.value)(document.querySelector(%q))", selector), want)
}

func (e *editorTab) chooseFile(name, content string) {
	e.t.Helper()
	e.waitText("[for=upload-choice]", "File")
	e.do(chromedp.SetUploadFiles(chromedp.CSS("#upload-choice"), []string{saveFile(e.t, name, content)}))
}

// look photographs a screen on a desktop, and on a phone checks that a finger can work it.
func (e *editorTab) look(name string) {
	e.t.Helper()
	if e.isPhone {
		e.waitFor(browserSmallTargets, "")
		e.waitFor("[...document.querySelectorAll('#editor, #editor .content')].some((e) => e.scrollWidth > e.clientWidth)", "false")
		return
	}
	e.photograph("editor-" + name)
}

const previewedResults = "#preview-mappings .value"

func (e *editorTab) apply(reason string) {
	e.t.Helper()
	e.fill("#reason", reason)
	e.press("#apply")
	e.waitMatch("#outcome-verdict", "^The change is saved and running")
}

func (e *editorTab) close() {
	e.t.Helper()
	e.press("#close-editor")
	e.waitClosed()
}

func (e *editorTab) waitClosed() {
	e.t.Helper()
	e.waitFor("document.querySelector('#editor').open || location.hash.includes('edit=')", "false")
}

// undo takes the last change back, which must give the first file again.
func (e *editorTab) undo(g *editedGateway) {
	e.t.Helper()
	e.press("#undo")
	e.waitMatch("#editor-title", `^Undo: go back to revision \d+$`)
	e.apply("Only a trial")
	g.wantStored(g.first)
	g.awaitTag("Litres", "42")
}

// previewKOf3 starts on the Configuration view.
func (e *editorTab) previewKOf3() {
	e.t.Helper()
	e.press("[aria-label='Change K']")
	e.fill("#key-value", "3")
	e.press("#preview-form")
	e.waitMatch("#preview-summary li", "2 → 3 l/cm")
}
