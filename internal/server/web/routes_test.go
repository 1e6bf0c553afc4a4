package web

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"cptgw/gateway/terms"
	"cptgw/internal/studio/change"
)

var everyRoute = []string{
	"GET /", "GET /page/main.js", "GET /metrics", "GET /api/v1/status", "GET /api/v1/mapping?name=big",
	"GET /api/v1/status.csv", "GET /api/v1/events", "GET /-/healthy", "GET /-/ready", "POST /-/reload", "POST /-/drain",
}

func TestRoutesNeedNoController(t *testing.T) {
	s := serve(t, obedient(Config{}))
	for _, route := range everyRoute {
		got := s.ask(t, route)
		got.expect(t, http.StatusOK)
		if !strings.HasPrefix(got.header.Get("Content-Security-Policy"), "default-src 'none';") || got.header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%s has the headers %v", route, got.header)
		}
		_, path, _ := strings.Cut(route, " ")
		s.ask(t, "PUT "+path).expect(t, http.StatusMethodNotAllowed)
	}
	s.ask(t, "GET /metrics").expect(t, http.StatusOK, "cptgw_build_info")
	for _, path := range []string{"/nothing", "/page/", "/page/nothing.js", "/page/..%2Fpage.go"} {
		s.ask(t, "GET "+path).expect(t, http.StatusNotFound)
	}
}

func TestPageFiles(t *testing.T) {
	s := serve(t, Config{})
	files, err := fs.Glob(pageFiles, "page/*")
	check(t, err)
	notRelative := regexp.MustCompile(`(src="|href="|from '|url\()(/|\w+:)`)
	for _, file := range files {
		got := s.ask(t, "GET /"+file)
		if got.code != http.StatusOK || got.header.Get("Content-Type") == "" {
			t.Errorf("%s: status %d and headers %v", file, got.code, got.header)
		}
		if found := notRelative.FindString(got.body); found != "" {
			t.Errorf("%s has a URL that is not relative: %s", file, found)
		}
	}
	words := s.ask(t, "GET /page/words.js")
	for _, state := range terms.States() {
		words.expect(t, http.StatusOK, "  "+state.String()+": '")
	}
}

func TestThePageHasAFieldForEachKey(t *testing.T) {
	fields := serve(t, Config{}).ask(t, "GET /page/keys.js")
	for _, key := range change.Keys {
		fields.expect(t, http.StatusOK, "{ key: '"+key+"', words: ")
	}
}

func TestWhoMayGiveCommands(t *testing.T) {
	var obeyed atomic.Bool
	s := serve(t, Config{Orders: ordersThatCall(func() { obeyed.Store(true) })})
	for _, test := range []struct {
		who, method string
		headers     []string
		want        int
	}{
		{"curl", "POST", nil, 200},
		{"curl by name", "POST", []string{"Host: host.docker.internal"}, 200},
		{"the gateway's own origin", "POST", []string{"Origin: " + s.url, "Sec-Fetch-Site: same-origin"}, 200},
		{"the same as localhost", "POST", []string{"Host: localhost:9818", "Origin: http://localhost:9818"}, 200},
		{"the same over IPv6", "POST", []string{"Host: [::1]:9818", "Origin: http://[::1]:9818"}, 200},
		{"a link", "GET", nil, 405},
		{"another site", "POST", []string{"Origin: https://other.example", "Sec-Fetch-Site: cross-site"}, 403},
		{"another site in an old browser", "POST", []string{"Origin: https://other.example"}, 403},
		{"another port", "POST", []string{"Origin: http://127.0.0.1:1", "Sec-Fetch-Site: same-site"}, 403},
		{"a sandboxed frame", "POST", []string{"Origin: null"}, 403},
		{"a rebound name", "POST", []string{"Host: other.example:9818", "Origin: http://other.example:9818", "Sec-Fetch-Site: same-origin"}, 403},
	} {
		for _, route := range []string{"/-/reload", "/-/drain"} {
			got := s.ask(t, test.method+" "+route, test.headers...)
			if did := obeyed.Swap(false); got.code != test.want || did != (test.want == http.StatusOK) {
				t.Errorf("%s, %s: status %d, obeyed %t; want %d", route, test.who, got.code, did, test.want)
			}
		}
	}
}

func TestScrapesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		handler := routes(newAPI(Config{Metrics: http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-stuck })}))
		codes := make(chan int)
		get := func(path string) {
			w := httptest.NewRecorder()
			handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
			codes <- w.Code
		}
		expect := func(what string, want int) {
			if got := <-codes; got != want {
				t.Errorf("%s: status %d, want %d", what, got, want)
			}
		}
		for range maxAtOnce + 1 {
			go get("/metrics")
		}
		expect("one scrape too many", http.StatusServiceUnavailable)
		go get("/-/healthy")
		expect("a health check meanwhile", http.StatusOK)
		go get("/metrics")
		synctest.Wait()
		close(stuck)
		for range maxAtOnce + 1 {
			expect("a scrape that had its turn", http.StatusOK)
		}
	})
}
