package promote

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"cptgw/tools/testkit"

	"golang.org/x/text/encoding/unicode"
)

const (
	proven   = `{"mapping":"m","proven":true,"digest":"d"}` + "\r\n"
	idle     = `{"mapping":"m","proven":false,"not_proven":"idle\u001b","digest":"d"}` + "\r\n"
	differed = `{"mapping":"m","proven":false,"not_proven":"it differed","ever_differed":true,"digest":"d"}` + "\r\n"
	doubted  = `{"mapping":"m","proven":false,"not_proven":"unsettled","in_doubt":true,"digest":"d"}` + "\r\n"
	status   = `{"controllers":[{"name":"line","mappings":1}],"mappings":[` + "\n" + `{"name":"m","proven":true,"digest":"d"}]}`
)

func TestEvidenceFiles(t *testing.T) {
	for content, want := range map[string]string{
		proven:                          "",
		status:                          "",
		"[" + idle + "," + proven + "]": "",
		testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(proven)): "",
		"\uFEFF" + idle + "\n\uFEFF" + proven + idle + "\x1A":                                         "",
		idle:                       `not proven: idle\x1b`,
		proven + differed + proven: "not proven: it differed",
		proven + doubted + proven:  "not proven: unsettled",
		differed + doubted:         "not proven: it differed",
		`{"mapping":"other","proven":true,"digest":"e"}`: "does not mention",
		"\n":                                 "it is empty; make the evidence with",
		proven + "\n" + proven[:20]:          "line 3 is cut short",
		"MAPPING  VERDICT  DETAIL":           "line 1 is not what verify --json prints",
		proven + "]":                         "line 2 is not what",
		`{"mapping":"m","verdict":"agrees"}`: "older cptgw",
	} {
		var (
			e   Evidence
			got string
		)
		if err := e.Add(t.Context(), testkit.File(t, "line.yaml", content)); err != nil {
			got = err.Error()
		} else {
			got = e.objection("m", "d")
		}
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%q: got %q, want %q", content, got, want)
		}
	}
}

func TestEvidenceFromAGateway(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch _, password, _ := r.BasicAuth(); {
		case password != "secret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.RequestURI() != statusRoute:
			http.NotFound(w, r)
		default:
			fmt.Fprint(w, status)
		}
	}))
	defer server.Close()
	host := strings.TrimPrefix(server.URL, "http://")
	for source, want := range map[string]string{
		"http://me:secret@" + host:                            "",
		"http://me:secret@" + host + "/?filter=tank#m":        "",
		"http://me:secret@" + host + statusRoute + "?limit=0": "",
		"http://me:secret@" + host + "/metrics":               "404 Not Found",
		"http://me:secret@" + host + "x":                      "not a URL",
		server.URL:                                            "USER:PASSWORD@",
		host:                                                  "as in " + server.URL,
	} {
		var e Evidence
		err := e.Add(t.Context(), source)
		if want == "" && (err != nil || e.objection("m", "d") != "") {
			t.Errorf("%s: %v", source, err)
		} else if want != "" && (err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%s: got %v, want %q and no password", source, err, want)
		}
	}
}
