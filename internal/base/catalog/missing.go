package catalog

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
)

func explainMissing(d Directory, path logix.Path, load func(*Struct) error) error {
	if path.Program != "" && !hasProgram(d, path.Program) {
		return fmt.Errorf("there is no program %s; %s", path.Program, advice(path.Program, d.Programs(), "check its name in the Controller Organizer"))
	}
	missing := &missingTag{directory: d, program: path.Program, name: path.Segments[0].Name}
	for _, other := range otherReadings(path) {
		if d.Find(other.Program, other.Segments[0].Name) == nil {
			continue
		}
		if found, err := Resolve(d, other, load); err == nil {
			missing.meant = found.Path.String()
			break
		}
	}
	return missing
}

// ProgramMeant returns the program that a path such as Mixer:Speed or Mixer.Speed may mean. If no such tag exists, a client can list
// that program's tags and so give a better hint.
func ProgramMeant(path logix.Path) string {
	if others := otherReadings(path); len(others) > 0 {
		return others[len(others)-1].Program
	}
	return ""
}

// otherReadings returns what a path may stand for in another tool's spelling:
// a member of a structure, and last a tag of a program.
func otherReadings(path logix.Path) (others []logix.Path) {
	if len(path.Segments) == 0 {
		return nil
	}
	if before, after, found := strings.Cut(path.Segments[0].Name, ":"); found {
		path.Segments = slices.Concat([]logix.Segment{{Name: before}, {Name: after, Index: path.Segments[0].Index}}, path.Segments[1:])
		others = append(others, path)
	}
	if len(path.Segments) > 1 && path.Segments[0].Index == nil {
		path.Program, path.Segments = path.Segments[0].Name, path.Segments[1:]
		others = append(others, path)
	}
	return others
}

func hasProgram(d Directory, name string) bool {
	for program := range d.Programs() {
		if strings.EqualFold(program, name) {
			return true
		}
	}
	return false
}

// missingTag looks for a near miss only when asked for its text: a tag is
// often sought in program scope first, and a project can have 50,000 tags.
type missingTag struct {
	directory     Directory
	program, name string
	meant         string // a path that exists, if the name is another spelling of it
}

func (*missingTag) Unwrap() error { return logix.ErrNoTag }

func (m *missingTag) Error() string {
	sought := logix.Path{Program: m.program, Segments: []logix.Segment{{Name: m.name}}}
	return fmt.Sprintf("there is no tag %s; %s", sought, m.advice())
}

// advice offers no name but one that exists.
func (m *missingTag) advice() string {
	if m.meant != "" {
		return "did you mean " + m.meant + "?"
	}
	for program := range m.directory.Programs() {
		if tag := m.directory.Find(program, m.name); tag != nil {
			return fmt.Sprintf("did you mean Program:%s.%s?", program, tag.Name)
		}
	}
	names := func(yield func(string) bool) {
		for tag := range m.directory.Tags() {
			if (tag.Program == "" || strings.EqualFold(tag.Program, m.program)) && !yield(tag.Name) {
				return
			}
		}
	}
	otherwise := "check its spelling, and that its External Access is not None"
	if m.program == "" { // a client knows the tags of only those programs that it was asked about
		otherwise += "; a program's tag needs its program too, as cptgw tags lists it"
	}
	return advice(m.name, names, otherwise)
}

func advice(name string, known iter.Seq[string], otherwise string) string {
	if nearest := text.Nearest(name, known); nearest != "" {
		return "did you mean " + nearest + "?"
	}
	return otherwise
}

// adviceOnMember lists a few members if none is a near miss, those with the name in theirs first.
func adviceOnMember(name string, members iter.Seq[string]) string {
	const most = 8
	var alike, others []string
	for member := range members {
		if strings.Contains(strings.ToLower(member), strings.ToLower(name)) {
			alike = append(alike, member)
		} else {
			others = append(others, member)
		}
	}
	listed := slices.Concat(alike, others)
	if len(listed) == 0 {
		return "it has none that can be seen from outside"
	}
	if len(listed) > most {
		listed = append(listed[:most], fmt.Sprintf("and %d more", len(listed)-most))
	}
	return advice(name, members, "it has "+strings.Join(listed, ", "))
}
