package main

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

// editable is a gateway that alice may edit, and bob only look at.
type editable struct {
	*bench
	run *launched
}

func startEditable(t *testing.T, flags ...string) *editable {
	b := newBench(t, sim.Config{}, "Spare DINT", "Timer TIMER")
	b.save("constants:\n  K: 2  # from the data sheet\n" + strings.Replace(b.stored(), "In * 2", "In * $K", 1))
	hash := string(testkit.Must(bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)))
	users := testkit.File(t, "web.yml", "basic_auth_users: {alice: '"+hash+"', bob: '"+hash+"'}\n")
	run := launch(t, append([]string{"run", "--config", b.file, "--listen", anyPort, "--web.config.file", users, "--data-dir", t.TempDir()}, flags...)...)
	b.await("Out", "42")
	return &editable{b, run}
}

var editorFlags = words("--web.enable-edit --web.editors alice")

func (e *editable) ask(user, request string, body []byte, headers ...string) (status int, answer string) {
	e.t.Helper()
	method, route, _ := strings.Cut(request, " ")
	r := testkit.Must(http.NewRequestWithContext(e.t.Context(), method, "http://"+e.run.address()+route, bytes.NewReader(body)))
	if user != "" {
		r.SetBasicAuth(user, "secret")
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		e.t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, string(testkit.Must(io.ReadAll(response.Body)))
}

func (e *editable) digest() string {
	_, answer := e.ask("bob", "GET /api/v1/editor", nil)
	return decodeLines[struct{ SHA256 string }](e.t, answer)[0].SHA256
}

// edit takes the members of the body but for its step, digest and reason.
func (e *editable) edit(step, members string) []byte {
	return []byte(`{"step":"` + step + `","sha256":"` + e.digest() + `","reason":"A test",` + members + `}`)
}

func (e *editable) expect(wantStatus int, body []byte, parts ...string) {
	e.t.Helper()
	status, answer := e.ask("alice", "POST /api/v1/edits", body)
	if wantAll(e.t, answer, parts...); status != wantStatus {
		e.t.Errorf("status %d, want %d: %s", status, wantStatus, answer)
	}
}

func upload(content string) string {
	return `"content":` + string(testkit.Must(json.Marshal([]byte(content))))
}

const tripleK = `"kind":"constant","name":"K","value":"3"`

func TestAnEditIsPreviewedSavedKeptAndUndone(t *testing.T) {
	t.Parallel()
	e := startEditable(t, editorFlags...)
	first := e.stored()
	e.expect(200, e.edit("preview", tripleK), `"applied":false`, `"value":"42"`, `"value":"63"`, `"indirectly":true`, `+ K: 3`)
	if e.awaitScans(); e.stored() != first || e.value("Out") != "42" {
		t.Fatal("a preview has changed something")
	}
	outdated := e.edit("apply", `"kind":"remove","name":"double"`)
	e.expect(200, e.edit("apply", tripleK), `"applied":true`, `"revision":2`)
	e.await("Out", "63")
	e.expect(412, outdated, "has changed since this edit was begun")
	if _, running := e.ask("bob", "GET /api/v1/config", nil); running != e.stored() || running != strings.Replace(first, "K: 2", "K: 3", 1) {
		t.Errorf("the file is %q, and the gateway runs %q", e.stored(), running)
	}
	e.expect(200, e.edit("apply", `"kind":"revision","revision":1`), `"revision":3`)
	e.await("Out", "42")
	_, list := e.ask("bob", "GET /api/v1/revisions", nil)
	if wantAll(t, list, `"how":"page","user":"alice","reason":"A test","restores":1`); e.stored() != first {
		t.Errorf("the file is %q", e.stored())
	}
	wantAll(t, e.run.stderr.String(), `how=page user=alice why="A test"`)
	if left := testkit.Must(os.ReadDir(filepath.Dir(e.file))); len(left) != 1 {
		t.Errorf("beside the file are %v", left)
	}
}

func TestEachGuardOfAnEditRefuses(t *testing.T) {
	t.Parallel()
	e := startEditable(t, editorFlags...)
	first, apply := e.stored(), e.edit("apply", tripleK)
	for _, c := range []struct {
		who, user string
		headers   []string
		want      int
	}{
		{"nobody", "", nil, 401},
		{"one who only looks", "bob", nil, 403},
		{"another site", "alice", []string{"Origin: https://other.example", "Sec-Fetch-Site: cross-site"}, 403},
	} {
		headers := append([]string{"If-Match: " + e.digest()}, c.headers...)
		for request, body := range map[string][]byte{"POST /api/v1/edits": apply, "PUT /api/v1/config?reason=x": []byte(first + "#\n"), "GET /api/v1/tags": nil} {
			if status, answer := e.ask(c.user, request, body, headers...); status != c.want {
				t.Errorf("%s, %s: %d %s", c.who, request, status, answer)
			}
		}
	}
	e.expect(400, bytes.Replace(apply, []byte("A test"), []byte(" "), 1), "give a reason")
	e.expect(422, e.edit("apply", `"kind":"file",`+upload(strings.Replace(first, "timeout: 20s", "timeout: 19s", 1))), "controllers")
	e.expect(422, e.edit("apply", `"kind":"file",`+upload("listen: ':1'\n"+first)), "listen")
	e.expect(422, e.edit("apply", `"kind":"mapping","name":"double","keys":{"expression":"1 + Inn"}`), "would stop 1 mapping", `"key":"expression","offset":4`)
	e.expect(422, e.edit("apply", `"kind":"constant","name":"K","value":"2"`), "changes nothing")
	e.expect(413, e.edit("apply", `"kind":"file",`+upload(first+strings.Repeat("#\n", 8<<20))), "limit of 16 MiB")
	if status, _ := e.ask("alice", "PUT /api/v1/config?reason=x", []byte(first+"#\n")); status != 428 {
		t.Errorf("with no If-Match the status is %d", status)
	}
	if e.awaitScans(); e.stored() != first || e.value("Out") != "42" {
		t.Fatalf("Out is %s, and the file %q", e.value("Out"), e.stored())
	}

	byHand := first + "# someone is at work here\n"
	e.save(byHand)
	if e.expect(412, apply, "not the one that runs"); e.stored() != byHand {
		t.Errorf("the file is %q", e.stored())
	}
}

func TestEditingIsOffByDefault(t *testing.T) {
	t.Parallel()
	e := startEditable(t, "--web.editors", "alice", "--web.enable-reload")
	e.expect(403, e.edit("apply", tripleK), "--web.enable-edit")
	_, stderr := expectExit(t, exitUsage, "run", "--config", e.file, "--web.enable-edit")
	wantAll(t, stderr, "--web.editors")
}

func TestAnUploadedMappingStartsInShadow(t *testing.T) {
	t.Parallel()
	e := startEditable(t, editorFlags...)
	status, answer := e.ask("alice", "PUT /api/v1/config?reason=x", []byte(e.stored()+"  - {dest: Spare, expression: In, period: 20ms}\n"), `If-Match: "`+e.digest()+`"`)
	wantAll(t, answer, `"applied":true`, "shadow")
	if e.awaitScans(); status != 200 || e.value("Spare") != "0" {
		t.Fatalf("the status is %d, and Spare %s", status, e.value("Spare"))
	}
	e.expect(200, e.edit("apply", `"kind":"mapping","name":"Spare","keys":{"mode":"write"}`))
	e.await("Spare", "21")
}

func TestTagNamesAreOffered(t *testing.T) {
	t.Parallel()
	e := startEditable(t, editorFlags...)
	for word, want := range map[string]string{
		"o":       `[{"name":"OK","type":"BOOL"},{"name":"Out","type":"DINT"}]`,
		"timer.a": `[{"name":"timer.ACC","type":"DINT"}]`,
		"Out.x":   `"tags":[]`,
	} {
		_, answer := e.ask("alice", "GET /api/v1/tags?word="+word, nil)
		wantAll(t, answer, want)
	}
}
