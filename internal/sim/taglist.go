package sim

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// TagList is the tags of a real controller, with its own instance ids and layouts of structures.
type TagList struct {
	tags    catalog.Catalog
	types   map[string]*catalog.Struct
	numbers map[*catalog.Struct]typeNumbers
}

type typeNumbers struct{ id, handle uint16 }

// Limits that keep a damaged list from exhausting memory. The largest controller has 80 MB.
const (
	maxListSize  = 256 << 20
	maxListedTag = 2 << 20 // Studio 5000's limit on one tag or type
)

// recordedField is a tag or a member.
type recordedField struct {
	Type recordedType `json:"data_type"`

	Instance   uint32 `json:"instance_id"` // these four are of tags
	Template   uint16 `json:"template_instance_id"`
	Dimensions []int  `json:"dimensions"`
	Access     string `json:"external_access"`

	Offset, Array, Bit int
}

// recordedType is the name of an atomic type, or a structure.
type recordedType struct {
	Name     string
	Members  recordedMembers `json:"internal_tags"`
	Template struct {
		Size   int    `json:"structure_size"`
		Handle uint16 `json:"structure_handle"`
	}
}

func (t *recordedType) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, &t.Name)
	}
	type structure recordedType // without this method
	return json.Unmarshal(data, (*structure)(t))
}

// recordedMembers keeps the order of the file, which is that of the template.
type recordedMembers []recordedMember

type recordedMember struct {
	name string
	recordedField
}

func (m *recordedMembers) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return errors.New("internal_tags is not an object")
	}
	for decoder.More() {
		key, err := decoder.Token()
		member := recordedMember{name: fmt.Sprint(key)}
		if err := cmp.Or(err, decoder.Decode(&member.recordedField)); err != nil {
			return err
		}
		*m = append(*m, member)
	}
	return nil
}

// ReadTagList reads the JSON that pycomm3 gives as LogixDriver.tags_json.
func ReadTagList(r io.Reader) (*TagList, error) {
	const remedy = "give the JSON that pycomm3 has as tags_json"
	r, err := text.Decode(io.LimitReader(r, maxListSize))
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	var recorded map[string]recordedField
	if err := json.Unmarshal(data, &recorded); err != nil {
		return nil, fmt.Errorf("this is not a list of tags (%w); %s", err, remedy)
	}
	if len(recorded) == 0 {
		return nil, errors.New("the list has no tags; " + remedy)
	}
	list := &TagList{types: map[string]*catalog.Struct{}, numbers: map[*catalog.Struct]typeNumbers{}}
	total := 0
	for _, name := range slices.Sorted(maps.Keys(recorded)) {
		size, err := list.addTag(name, recorded[name])
		if total += size; err == nil && total > maxListSize {
			err = errors.New("the tags take more memory than any controller has")
		}
		if err != nil {
			return nil, fmt.Errorf("tag %s: %w; %s", text.Printable(name), err, remedy)
		}
	}
	return list, nil
}

func (l *TagList) addTag(name string, recorded recordedField) (size int, err error) {
	path, err := logix.ParsePath(name)
	if err != nil || len(path.Segments) != 1 || path.Segments[0].Index != nil || path.HasBit {
		return 0, errors.New("that is not the name of a tag")
	}
	dims := slices.DeleteFunc(recorded.Dimensions, func(size int) bool { return size == 0 })
	tag := &catalog.Tag{Program: path.Program, Instance: recorded.Instance}
	if tag.Field, size, err = l.field(path.Segments[0].Name, recorded.Type, dims); err != nil {
		return 0, err
	}
	tag.Access = map[string]logix.Access{"Read Only": logix.ReadOnly, "None": logix.NoAccess}[recorded.Access]
	if tag.Struct != nil {
		word := wire.TypeWord(recorded.Template)
		l.numbers[tag.Struct] = typeNumbers{word.Template(), recorded.Type.Template.Handle}
		if recorded.Template != 0 && word.IsPredefined() {
			tag.Struct.Kind = catalog.Predefined
		}
	}
	l.tags.Add(tag)
	return size, nil
}

// field describes a tag or a member, and returns its size in bytes.
func (l *TagList) field(name string, of recordedType, dims []int) (f catalog.Field, size int, err error) {
	f = catalog.Field{Name: name, Dims: dims}
	switch {
	case of.Members != nil:
		if f.Struct, err = l.structure(of); err != nil {
			return f, 0, err
		}
		size = f.Struct.Size
	case of.Name == logix.DWORD.String():
		f.Atomic, size = logix.DWORD, wordSize
	default:
		if f.Atomic, err = logix.ParseType(of.Name); err != nil {
			return f, 0, fmt.Errorf("the data type %q is not known", of.Name)
		}
		size = f.Atomic.Size()
	}
	for _, length := range dims {
		if len(dims) > 3 || length < 0 || length > maxListedTag/size || f.Atomic == logix.BOOL {
			return f, 0, fmt.Errorf("no array of %s has the dimensions %v", text.Printable(of.Name), dims)
		}
		size *= length
	}
	if f.Atomic == logix.DWORD && len(dims) > 0 {
		f.Atomic = logix.BOOL
		dims[len(dims)-1] *= wire.WordBits
	}
	return f, size, nil
}

func (l *TagList) structure(recorded recordedType) (*catalog.Struct, error) {
	if known := l.types[recorded.Name]; known != nil {
		return known, nil
	}
	s := &catalog.Struct{Name: recorded.Name, Size: recorded.Template.Size}
	if s.Size <= 0 || s.Size > maxListedTag || len(recorded.Members) == 0 {
		return nil, fmt.Errorf("the data type %q has %d members in %d bytes", s.Name, len(recorded.Members), s.Size)
	}
	if s.Name == "" || strings.ContainsAny(s.Name, "\x00;") { // either would end the name in a template
		return nil, fmt.Errorf("%q is not the name of a data type", s.Name)
	}
	if _, fixed := builtIn[s.Name]; fixed || strings.Contains(s.Name, ":") {
		s.Kind = catalog.Predefined
	}
	for _, member := range recorded.Members {
		var dims []int
		if member.Array != 0 {
			dims = []int{member.Array}
		}
		f, size, err := l.field(member.name, member.Type, dims)
		if err != nil {
			return nil, err
		}
		if strings.Contains(member.name, "\x00") {
			return nil, fmt.Errorf("%q is not the name of a member", member.name)
		}
		if member.Offset < 0 || member.Offset > s.Size-size || member.Bit < 0 || member.Bit > 7 {
			return nil, fmt.Errorf("the member %q lies outside its data type %q", member.name, s.Name)
		}
		f.Offset, f.Bit, f.Hidden = member.Offset, member.Bit, strings.HasPrefix(member.name, hostPrefix)
		s.Members = append(s.Members, f)
	}
	l.types[s.Name], l.numbers[s] = s, typeNumbers{builtIn[s.Name].id, recorded.Template.Handle}
	return s, nil
}

// project lays the list out as it was recorded. The list gives no ids for programs, or for types that
// only members use, so those get ids that are free.
func (l *TagList) project(name string) *project {
	p := emptyProject(name, 0)
	p.recorded = l.numbers
	for _, numbers := range l.numbers {
		p.templates[numbers.id] = nil // reserves the id; see register
	}
	p.fill(&l.tags)
	for _, s := range p.scopes() {
		taken := map[uint32]bool{0: true}
		for _, entry := range s.listed {
			if taken[entry.instance] {
				entry.instance = 0
			}
			taken[entry.instance] = true
		}
		for _, entry := range s.listed {
			for next := uint32(len(taken)); entry.instance == 0; next++ {
				if !taken[next] {
					entry.instance, taken[next] = next, true
				}
			}
		}
		s.index()
	}
	return p
}

// useRecordedLayout fills a template with the offsets and ids that a tag list gives.
func (p *project) useRecordedLayout(t *template, recorded *catalog.Struct) {
	for i := range recorded.Members {
		declared := &recorded.Members[i]
		member := p.field(declared)
		member.offset, member.bit, member.hidden = declared.Offset, uint8(declared.Bit), declared.Hidden
		t.members = append(t.members, member)
	}
	t.size = recorded.Size
	t.finish()
	t.id, t.handle = p.recorded[recorded].id, p.recorded[recorded].handle
}
