package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/preview"
	"cptgw/internal/server/revisions"
	"cptgw/internal/studio/change"
)

// Step is how far an edit is to be carried.
type Step string

// The steps.
const (
	StepCheck   Step = "check" // is repeated as the user types, so it reads no tag
	StepPreview Step = "preview"
	StepApply   Step = "apply"
)

// Proposal is an edit of the running configuration.
type Proposal struct {
	Base   string // the digest of the file on which it was made
	Edit   func(change.Source) (*change.Draft, error)
	Step   Step
	Origin revisions.Origin
}

// Verdict is what has become of a proposal.
type Verdict struct {
	Refusal  string           // why it cannot be applied
	Problems change.Refusal   // mistakes and warnings
	Notes    []string         // whole sentences
	Preview  *preview.Preview // only for StepPreview
	Diff     string           // only for StepPreview
	Summary  []string         // only once it has been applied
	Revision int              // only once it has been applied
}

// ErrOutdated is wrapped by the refusal of an edit that was made on another file than the gateway now has.
var ErrOutdated = errors.New("nothing was changed")

const (
	largestUpload = 16 << 20 // has room for 100,000 mappings
	uploadTimeout = 2 * time.Minute
	longestDiff   = 64 << 10
)

// editJSON is the body of /api/v1/edits.
type editJSON struct {
	Step   Step   `json:"step"`
	Base   string `json:"sha256"`
	Reason string `json:"reason"`

	Kind       string            `json:"kind"`
	Name       string            `json:"name"` // of the constant or the mapping
	Value      string            `json:"value"`
	Keys       map[string]string `json:"keys"`
	FileName   string            `json:"file_name"`
	Content    []byte            `json:"content"`
	Sheet      string            `json:"sheet"`
	Controller string            `json:"controller"`
	Revision   int               `json:"revision"`
}

type verdictJSON struct {
	Applied  bool             `json:"applied"`
	Refusal  string           `json:"refusal,omitempty"`
	Problems []problemJSON    `json:"problems"`
	Notes    []string         `json:"notes,omitempty"`
	Preview  *preview.Preview `json:"preview,omitempty"`
	Diff     string           `json:"diff,omitempty"`
	Summary  []string         `json:"summary,omitempty"`
	Revision int              `json:"revision,omitempty"`
}

type problemJSON struct {
	Key     string `json:"key,omitempty"`
	Offset  int    `json:"offset"`
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
	Warning bool   `json:"warning,omitempty"`
}

// readUpload reads the body. If that is too large or does not arrive, it sends the error itself and returns false.
func readUpload(w http.ResponseWriter, r *http.Request, limit int64) (body []byte, ok bool) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(uploadTimeout)) // if this fails, the server's shorter limit applies
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, isTooLarge := errors.AsType[*http.MaxBytesError](err); isTooLarge {
		refuseUpload(w)
	} else if err != nil {
		http.Error(w, "the upload did not arrive whole, so nothing was changed; try again", http.StatusBadRequest)
	}
	return body, err == nil
}

func refuseUpload(w http.ResponseWriter) {
	http.Error(w, fmt.Sprintf("the upload is larger than the limit of %d MiB; copy so large a file to the gateway's computer, and reload it there", largestUpload>>20),
		http.StatusRequestEntityTooLarge)
}

func (a *api) takeEdit(w http.ResponseWriter, r *http.Request, user string) {
	body, ok := readUpload(w, r, largestUpload*3/2) // with room for base64
	if !ok {
		return
	}
	var edit editJSON
	if err := json.Unmarshal(body, &edit); err != nil {
		http.Error(w, "the edit cannot be read as JSON: "+text.Printable(err.Error()), http.StatusBadRequest)
	} else if len(edit.Content) > largestUpload {
		refuseUpload(w)
	} else {
		a.carryOut(w, r, &edit, user)
	}
}

// takeFile answers PUT /api/v1/config, with which a script replaces the whole file.
func (a *api) takeFile(w http.ResponseWriter, r *http.Request, user string) {
	edit := editJSON{Step: StepApply, Kind: "file", Base: strings.Trim(r.Header.Get("If-Match"), `"`)}
	err := eachParameter(r.URL.RawQuery, func(key, value string) error {
		switch key {
		case "reason":
			edit.Reason = value
		case "dry_run":
			isDry, err := parseSwitch(value)
			if isDry {
				edit.Step = StepPreview
			}
			return err
		default:
			return errors.New("it is not known; use reason or dry_run")
		}
		return nil
	})
	switch {
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	case edit.Base == "":
		http.Error(w, "say which file this one replaces: send the ETag of GET /api/v1/config as If-Match", http.StatusPreconditionRequired)
	default:
		var ok bool
		if edit.Content, ok = readUpload(w, r, largestUpload); ok {
			a.carryOut(w, r, &edit, user)
		}
	}
}

func (a *api) proposalOf(e *editJSON, user string) (p Proposal, err error) {
	p = Proposal{Base: e.Base, Step: e.Step, Origin: revisions.Origin{How: revisions.FromPage, User: user}}
	if p.Origin.Reason, err = parseReason(e.Reason); err != nil {
		return p, err
	}
	switch {
	case e.Step != StepCheck && e.Step != StepPreview && e.Step != StepApply:
		return p, fmt.Errorf("the step is %.40q; use check, preview or apply", e.Step)
	case e.Step == StepApply && p.Origin.Reason == "":
		return p, errors.New("give a reason for the change, which is kept with it")
	}
	switch e.Kind {
	case "constant":
		p.Edit = func(s change.Source) (*change.Draft, error) { return change.SetConstant(s, e.Name, e.Value) }
	case "mapping":
		p.Edit = func(s change.Source) (*change.Draft, error) { return change.SetMapping(s, e.Name, e.Keys) }
	case "remove":
		p.Edit = func(s change.Source) (*change.Draft, error) { return change.RemoveMapping(s, e.Name) }
	case "sheet":
		p.Edit = func(s change.Source) (*change.Draft, error) {
			return change.MergeSheet(s, e.FileName, e.Content, e.Sheet, e.Controller)
		}
	case "file":
		p.Edit = func(s change.Source) (*change.Draft, error) { return change.Replace(s, e.Content) }
	case "revision":
		var content []byte
		content, err = a.config.File.Revision(e.Revision)
		p.Origin.Restores, p.Edit = e.Revision, func(s change.Source) (*change.Draft, error) { return change.GoBack(s, content) }
	default:
		err = fmt.Errorf("the kind is %.40q; use constant, mapping, remove, sheet, file or revision", e.Kind)
	}
	return p, err
}

// carryOut takes an edit to its step. A mistake gives 422 only if the edit was to be applied.
// A check or a preview that finds a mistake has done its job, and gives 200.
func (a *api) carryOut(w http.ResponseWriter, r *http.Request, edit *editJSON, user string) {
	proposal, err := a.proposalOf(edit, user)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	verdict, err := a.config.File.Propose(proposal)
	if problems, isAtFault := errors.AsType[change.Refusal](err); isAtFault {
		verdict = Verdict{Refusal: "the change has mistakes", Problems: problems}
	} else if errors.Is(err, ErrOutdated) {
		http.Error(w, err.Error(), http.StatusPreconditionFailed)
		return
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	out := verdictJSON{
		Applied: verdict.Summary != nil, Refusal: verdict.Refusal, Problems: []problemJSON{}, Notes: verdict.Notes,
		Preview: verdict.Preview, Diff: text.Clip(verdict.Diff, longestDiff), Summary: verdict.Summary, Revision: verdict.Revision,
	}
	const mostProblems = 50
	for _, p := range verdict.Problems[:min(len(verdict.Problems), mostProblems)] {
		out.Problems = append(out.Problems, problemJSON(p))
	}
	if more := len(verdict.Problems) - mostProblems; more > 0 {
		out.Problems = append(out.Problems, problemJSON{Offset: -1, Message: "there is no room here for " + text.Count(more, "more problem")})
	}
	status := http.StatusOK
	if edit.Step == StepApply && !out.Applied {
		status = http.StatusUnprocessableEntity
	}
	sendJSON(a, w, r, status, out)
}
