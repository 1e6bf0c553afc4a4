package importer

import (
	"regexp"

	"cptgw/internal/studio/project"
)

// Entry says what became of one CPT or one row. Its text is printable.
type Entry struct {
	Origin     string // program, aoi or sheet
	Location   string
	Dest       string
	Expression string
	Mappings   int          // 0 if it was not imported; an Add-On's CPT has one for each instance
	Reason     string       // why it was not imported; for an imported Add-On CPT, which instances were left out
	Changes    []Difference // the cells that an update has taken from this row
}

// Omission lists the CPTs that were left out for one reason, wholly or for some instances. Reasons
// that differ only in their subscripts count as one, which shows [...] in place of the subscripts.
type Omission struct {
	Reason string
	Count  int
	First  []Entry // all of them, unless there are very many
}

// Result says what went into a configuration, and what did not. Its text is printable.
type Result struct {
	FromSheet bool
	Found     int // CPTs or rows
	Imported  int // CPTs or rows that gave at least one mapping
	Mappings  int
	ToReview  []string // the names of the mappings that have a review key
	Trivial   []string // the names of the mappings that only copy a value
	Omissions []Omission
	Unlisted  int // CPTs whose reasons found no room in Omissions
	Notes     []string
	Backup    string  // the name under which the old file was kept; empty if none was
	Merge     *Merge  // nil unless the mappings were added to an existing file
	Curves    *Curves // nil unless curves were imported, and no mappings

	project         *project.Project // nil for a sheet
	namesController bool             // the sheet has a controller in at least one row
	shadowed        map[int]bool     // the indexes of the rows that say write and were put in shadow
	onEntry         func(Entry)
	byReason        map[string]int // positions in Omissions
	listedBytes     int            // the size of the text in Omissions
}

// record counts an entry, and passes it to Options.OnEntry.
func (r *Result) record(entry Entry) {
	if r.onEntry != nil {
		r.onEntry(entry)
	}
	if r.Found++; entry.Mappings > 0 {
		r.Imported++
	}
	if entry.Reason != "" {
		r.omit(entry)
	}
}

var constantSubscripts = regexp.MustCompile(`\[[\d,]+\]`)

// omit adds an entry to Omissions, which stay within maxListBytes.
func (r *Result) omit(entry Entry) {
	const maxListed = 2000 // for one reason
	general := constantSubscripts.ReplaceAllString(entry.Reason, "[...]")
	at, isKnown := r.byReason[general]
	if !isKnown {
		if r.listedBytes > maxListBytes {
			r.Unlisted++
			return
		}
		at, r.byReason[general] = len(r.Omissions), len(r.Omissions)
		r.Omissions = append(r.Omissions, Omission{Reason: entry.Reason})
		r.listedBytes += len(entry.Reason)
	}
	omission := &r.Omissions[at]
	if omission.Reason != entry.Reason {
		omission.Reason = general
	}
	if omission.Count++; !isKnown || len(omission.First) < maxListed && r.listedBytes <= maxListBytes {
		omission.First = append(omission.First, entry)
		r.listedBytes += len(entry.String())
	}
}

// String returns the location and the instruction, shortened if they are long.
func (e Entry) String() string {
	return abridge(e.Location) + ": CPT(" + abridge(e.Dest) + "," + abridge(e.Expression) + ")"
}
