package web

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// tagsJSON is /api/v1/tags.
type tagsJSON struct {
	Tags []tagJSON `json:"tags"`
	// Reason says why there are no tags to offer, if the controller could not be asked.
	Reason string `json:"reason,omitempty"`
}

type tagJSON struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

const mostTagsOffered = 20

// serveTags offers names for the word that is being typed. After a dot those are the members of a structure.
func (a *api) serveTags(w http.ResponseWriter, r *http.Request, _ string) {
	query := r.URL.Query()
	source, _ := a.config.File.Running()
	controllers, name := source.Config.Controllers, query.Get("controller")
	i := slices.IndexFunc(controllers, func(c *mapping.Controller) bool {
		return strings.EqualFold(c.Name, name) || name == "" && len(controllers) == 1
	})
	if i < 0 {
		sendJSON(a, w, r, http.StatusOK, tagsJSON{[]tagJSON{}, fmt.Sprintf("no controller is named %.60q", name)})
		return
	}
	out := tagsJSON{Tags: []tagJSON{}}
	offers, err := a.offerTags(controllers[i], query.Get("program"), query.Get("word"))
	if out.Tags = append(out.Tags, offers[:min(len(offers), mostTagsOffered)]...); err != nil {
		out.Reason = text.Printable(err.Error())
	}
	sendJSON(a, w, r, http.StatusOK, out)
}

// offerTags puts the names that start with the word before those that only contain it.
func (a *api) offerTags(c *mapping.Controller, program, word string) (offers []tagJSON, err error) {
	var tags []logix.Tag
	stem, part := "", word
	dot := strings.LastIndex(word, ".")
	if structure, notPath := logix.ParsePath(word[:max(dot, 0)]); notPath == nil && len(structure.Segments) > 0 {
		stem, part = word[:dot+1], word[dot+1:]
		inProgram := structure
		inProgram.Program = cmp.Or(structure.Program, program)
		if tags, err = a.config.Gateway.Tags(c, &inProgram); err != nil && inProgram.Program != structure.Program {
			tags, err = a.config.Gateway.Tags(c, &structure)
		}
	} else {
		tags, err = a.config.Gateway.Tags(c, nil)
	}
	part = strings.ToLower(part)
	for _, tag := range tags {
		name := tag.Path.Segments[len(tag.Path.Segments)-1].Name
		if stem == "" && !strings.EqualFold(tag.Path.Program, program) {
			name = tag.Path.String()
		}
		if strings.Contains(strings.ToLower(name), part) {
			offers = append(offers, tagJSON{text.Printable(stem + name), text.Printable(tag.TypeName())})
		}
	}
	rank := func(offer tagJSON) int {
		return min(strings.Index(strings.ToLower(offer.Name[min(len(stem), len(offer.Name)):]), part), 1)
	}
	slices.SortStableFunc(offers, func(a, b tagJSON) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a.Name, b.Name)) })
	return offers, err
}
