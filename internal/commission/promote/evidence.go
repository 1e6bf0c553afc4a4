package promote

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/commission"
)

const (
	maxEvidenceBytes = 512 << 20
	fetchTimeout     = time.Minute
	statusRoute      = "/api/v1/status"
	howToGetEvidence = "make the evidence with: cptgw verify --config FILE --json > evidence.json"
)

// Evidence is what verify, or a running gateway, has shown. The zero value is none.
type Evidence struct {
	// Evidence is looked up by the digest of a formula, so that a mapping keeps it when it is renamed or moved.
	byDigest map[string]commission.Evidence
	names    map[string]bool // of the mappings that the evidence mentions, in lower case
}

// record is a line of verify --json, the whole of /api/v1/status, or one of its mappings.
type record struct {
	Mapping  string    `json:"mapping"`
	Name     string    `json:"name"`
	Mappings *[]record `json:"mappings"`
	commission.Evidence
}

// Add reads a file, or asks the gateway at a URL.
func (e *Evidence) Add(ctx context.Context, source string) error {
	if lower := strings.ToLower(source); strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://") {
		return e.fetch(ctx, source)
	}
	file, err := os.Open(source)
	if err != nil {
		if _, port, _ := net.SplitHostPort(source); port != "" && strings.Trim(port, "0123456789/") == "" {
			return fmt.Errorf("there is no file %s; for a running gateway, give its URL, as in http://%[1]s", source)
		}
		return fmt.Errorf("cannot read the evidence: %w", err)
	}
	defer file.Close()
	if err := e.read(file); err != nil {
		return fmt.Errorf("%s: %w; %s", source, err, howToGetEvidence)
	}
	return nil
}

func (e *Evidence) fetch(ctx context.Context, address string) error {
	target, err := url.Parse(address)
	if err != nil || target.Host == "" { // err is left out, because it would show a password in the URL
		return errors.New("the evidence is not a URL that can be used; give the address of the status page, such as http://127.0.0.1:9818")
	}
	target.Path = strings.TrimSuffix(strings.TrimRight(target.Path, "/"), statusRoute) + statusRoute
	target.RawQuery, target.Fragment = "", ""
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}
	client := &http.Client{
		Timeout:       fetchTimeout,
		Transport:     &http.Transport{DisableKeepAlives: true}, // unlike the default transport, this one ignores HTTP_PROXY
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("no evidence from %s: %w; check that the gateway runs there, or save that page from a browser and give the file", target.Redacted(), errors.Unwrap(err))
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
		err = e.read(response.Body)
	case http.StatusUnauthorized:
		return fmt.Errorf("%s wants a user name and password; give them as in %s://USER:PASSWORD@%s", target.Redacted(), target.Scheme, target.Host)
	default:
		err = fmt.Errorf("the answer was %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	if err != nil {
		return fmt.Errorf("no evidence from %s: %w; give the address of the gateway's status page", target.Redacted(), err)
	}
	return nil
}

func (e *Evidence) read(source io.Reader) error {
	decoded, err := text.Decode(source)
	if err != nil {
		return err
	}
	content, err := io.ReadAll(io.LimitReader(decoded, maxEvidenceBytes+1))
	if err != nil {
		return err
	}
	if len(content) > maxEvidenceBytes {
		return fmt.Errorf("it is larger than the limit of %d MiB", maxEvidenceBytes>>20)
	}
	// Users join the evidence of several runs. That leaves byte-order marks inside, and Windows' copy command adds Ctrl-Z at the end.
	content = bytes.TrimRight(bytes.ReplaceAll(content, []byte("\uFEFF"), nil), "\x1A \t\r\n")
	if len(content) == 0 {
		return errors.New("it is empty")
	}
	if content[0] == '[' { // the lines gathered into a list, as jq -s or ConvertTo-Json does
		content = slices.Concat([]byte(`{"mappings":`), content, []byte("}"))
	}
	for decoder := json.NewDecoder(bytes.NewReader(content)); decoder.InputOffset() < int64(len(content)); {
		start := len(content) - len(bytes.TrimLeft(content[decoder.InputOffset():], " \t\r\n"))
		var r record
		switch err = decoder.Decode(&r); {
		case errors.Is(err, io.ErrUnexpectedEOF):
			err = errors.New("is cut short")
		case err != nil:
			err = errors.New("is not what verify --json prints")
		default:
			err = e.add(r)
		}
		if err != nil {
			return fmt.Errorf("line %d %w", 1+bytes.Count(content[:start], []byte("\n")), err)
		}
	}
	return nil
}

func (e *Evidence) add(r record) error {
	if r.Mappings != nil {
		for _, m := range *r.Mappings {
			if err := e.add(m); err != nil {
				return err
			}
		}
		return nil
	}
	if r.Digest == "" {
		return errors.New("has no digest of a formula, so it comes from another command or an older cptgw")
	}
	if e.byDigest == nil {
		e.byDigest, e.names = map[string]commission.Evidence{}, map[string]bool{}
	}
	e.names[strings.ToLower(cmp.Or(r.Mapping, r.Name))] = true
	if weightOf(r.Evidence) >= weightOf(e.byDigest[r.Digest]) {
		e.byDigest[r.Digest] = r.Evidence
	}
	return nil
}

// weightOf ranks several runs of verify for one mapping, of which the heaviest counts. A difference or a doubt
// outweighs a proof, since a formula can be right while the plant does one thing and wrong while it does another.
func weightOf(e commission.Evidence) int {
	switch {
	case e.EverDiffered:
		return 3
	case e.InDoubt:
		return 2
	case e.Proven:
		return 1
	}
	return 0
}

// objection returns why a mapping may not write, or "".
func (e *Evidence) objection(name, digest string) string {
	shown, found := e.byDigest[digest]
	switch {
	case found && shown.Proven && !shown.EverDiffered && !shown.InDoubt:
		return ""
	case found:
		return text.Printable(strings.TrimSuffix("not proven: "+shown.NotProven, ": "))
	case e.names[strings.ToLower(text.Printable(name))]:
		return "its formula, limits or controller have changed since the evidence was taken; verify it again"
	}
	return "the evidence does not mention it; verify it"
}
