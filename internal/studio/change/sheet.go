package change

import (
	"bytes"
	"errors"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/internal/studio/importer"
	sheets "cptgw/internal/studio/sheet"
)

// MergeSheet does what import --merge --update does, with an uploaded CSV file
// or workbook. The names of the sheet and of the controller may be empty.
func MergeSheet(from Source, fileName string, content []byte, sheet, controller string) (*Draft, error) {
	f, err := from.open()
	if err != nil {
		return nil, form{}.refusal(err)
	}
	updated, err := importer.Update(f, fileName, bytes.NewReader(content), controller, importer.Options{Sheet: sheet})
	if err != nil {
		return nil, sheetRefusal(err)
	}
	d := &Draft{Source: Source{f.Text(), f.Config}}
	d.noteUpdate(updated.Result)
	if len(updated.Shadowed) > 0 {
		d.noteShadow(updated.Shadowed, "is new to its Dest", "are new to their Dests")
	}
	return d.finish(from.Config)
}

// forThePage rewords the advice that names an option of import.
var forThePage = strings.NewReplacer(
	"leave out --controller", "choose no controller",
	"name one with --controller", "choose one",
	"leave out --sheet", "name no sheet",
	"import again with --sheet NAME --merge", "upload the workbook again and name that sheet",
	"add --curve NAME", "use cptgw import --curve NAME",
	"--merge adds every row", "every new row starts",
	"use cptgw promote", "edit each and set its mode to write",
)

func sheetRefusal(err error) Refusal {
	if errors.Is(err, sheets.ErrExport) {
		return refuse("", "%v; upload a CSV file or an .xlsx workbook, or merge the export with cptgw import --merge and upload the configuration", err)
	}
	refusal := form{}.refusal(err)
	_, isOfResult := errors.AsType[*edit.RefusedError](err)
	for i := range refusal {
		p := &refusal[i]
		if p.Message = forThePage.Replace(p.Message); isOfResult {
			p.Message = "in the configuration, with the sheet merged into it: " + p.Message
		}
	}
	return refusal
}

func (d *Draft) noteUpdate(r *importer.Result) {
	if added := r.Merge.Added; len(added) > 0 {
		d.note("The sheet adds %s. A new mapping with a Dest starts in shadow; when its results are right, edit it and set its mode to write.", text.Some("mapping", added))
	}
	var left []string
	for _, difference := range r.Merge.Differences {
		left = append(left, "the "+difference.Key+" of "+difference.Name)
	}
	if len(left) > 0 {
		d.note("A sheet changes no mode, valid tag or review, so it leaves %s.", text.List(left, maxNames))
	}
	if only := r.Merge.OnlyInFile; len(only) > 0 {
		d.note("A sheet removes no mapping, so it leaves those that it has no row for: %s.", text.List(only, maxNames))
	}
	if skipped := r.Merge.CommentedOut; len(skipped) > 0 {
		d.note("Rows that are commented out in the configuration are not added: %s.", text.List(skipped, maxNames))
	}
	for _, note := range r.Notes {
		d.note("About the sheet: %s.", forThePage.Replace(note))
	}
}
