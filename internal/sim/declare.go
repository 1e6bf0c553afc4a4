package sim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Declare builds a catalog from lines such as these:
//
//	Level REAL
//	Grid DINT[4,5]
//	Program:Filler.Count DINT
//	Speed REAL readonly                  (or none, constant, safety)
//	type Tank Level:REAL Full:BOOL Log:DINT[4] Secret:DINT:none
//	Tanks Tank[3]
//	addon Valve Open:BOOL Travel:DINT:readonly
//	module AB:1756_IF8:I:0 Fault:DINT Ch0Data:REAL
//	Local:1:I AB:1756_IF8:I:0
//	FirstFull alias Tanks[0].Full
//	module AB:1756_ENET_SLOT:I:0 Fault:DINT Data:DINT
//	module AB:1756_ENET_7SLOT:I:0 Slot:AB:1756_ENET_SLOT:I:0[7]
//	type Shared Link:CONNECTION_STATUS Speed:REAL
//	Strange 16#E5                        (a type code that no client knows)
//
// TIMER, COUNTER, STRING and CONNECTION_STATUS are built in.
// A type or a base comes before its use.
// A later line for the same tag replaces the earlier one.
func Declare(lines ...string) (*catalog.Catalog, error) {
	d := declarer{tags: &catalog.Catalog{}, types: map[string]*catalog.Struct{}}
	for _, line := range append([]string{
		"module TIMER PRE:DINT ACC:DINT EN:BOOL TT:BOOL DN:BOOL",
		"module COUNTER PRE:DINT ACC:DINT CU:BOOL CD:BOOL DN:BOOL OV:BOOL UN:BOOL",
		"module STRING LEN:DINT DATA:SINT[82]",
		"module CONNECTION_STATUS RunMode:BOOL ConnectionFaulted:BOOL",
	}, lines...) {
		if err := d.declare(strings.Fields(line)); err != nil {
			return nil, fmt.Errorf("declaration %q: %w", line, err)
		}
	}
	return d.tags, nil
}

type declarer struct {
	tags  *catalog.Catalog
	types map[string]*catalog.Struct // in lower case
}

var (
	typeKinds   = map[string]catalog.Kind{"type": catalog.UserDefined, "addon": catalog.AddOn, "module": catalog.Predefined}
	accessWords = map[string]logix.Access{"readonly": logix.ReadOnly, "none": logix.NoAccess}
)

func (d *declarer) declare(words []string) error {
	if len(words) < 2 {
		return errors.New("write a name and a type, as in Level REAL")
	}
	if kind, isType := typeKinds[words[0]]; isType {
		return d.declareType(&catalog.Struct{Name: words[1], Kind: kind}, words[2:])
	}
	path, err := logix.ParsePath(words[0])
	if err != nil {
		return err
	}
	if len(path.Segments) > 1 || path.HasBit || path.Segments[0].Index != nil {
		return errors.New("name a whole tag, and put dimensions after its type")
	}
	tag, options := &catalog.Tag{Program: path.Program}, words[2:]
	if words[1] == "alias" && len(options) > 0 {
		err, options = d.alias(tag, options[0]), options[1:]
	} else {
		tag.Field, err = d.field(words[1])
	}
	if err != nil {
		return err
	}
	tag.Name = path.Segments[0].Name
	for _, option := range options {
		switch access, isAccess := accessWords[option]; {
		case isAccess:
			tag.Access = max(tag.Access, access)
		case option == "constant":
			tag.Constant = true
		case option == "safety":
			tag.Safety = true
		default:
			return fmt.Errorf("unknown word %q; use readonly, none, constant or safety", option)
		}
	}
	d.tags.Add(tag)
	return nil
}

func (d *declarer) alias(tag *catalog.Tag, text string) error {
	path, err := logix.ParsePath(text)
	if err != nil {
		return err
	}
	base, err := d.tags.Resolve(path, nil)
	if err != nil {
		return err
	}
	tag.Field = catalog.Field{Atomic: base.Type, Struct: base.Steps[len(base.Steps)-1].Field.Struct, Dims: base.Dims, Access: base.Access}
	if base.Root.AliasFor != nil {
		base.Path = catalog.Rebase(base.Path, *base.Root.AliasFor)
	}
	tag.AliasFor, tag.Safety, tag.Constant = &base.Path, base.Safety, base.Constant
	return nil
}

func (d *declarer) declareType(s *catalog.Struct, members []string) error {
	for _, text := range members {
		name, typeName, _ := strings.Cut(text, ":")
		typeName, option, restricted := d.cutOption(typeName)
		if err := logix.CheckName(name); err != nil {
			return err
		}
		member, err := d.field(typeName)
		if err != nil {
			return err
		}
		if member.Name, member.Access = name, accessWords[option]; restricted && member.Access == logix.ReadWrite {
			return fmt.Errorf("unknown word %q; use readonly or none", option)
		}
		if len(member.Dims) > 1 {
			return fmt.Errorf("member %s has %d dimensions, and Logix allows a member one", name, len(member.Dims))
		}
		s.Members = append(s.Members, member)
	}
	d.types[strings.ToLower(s.Name)] = s
	return nil
}

// cutOption splits DINT:readonly. The name of a module's type has colons of its own.
func (d *declarer) cutOption(text string) (typeName, option string, found bool) {
	name, _, _ := strings.Cut(text, "[")
	at := strings.LastIndexByte(text, ':')
	if at < 0 || at < len(name) && d.types[strings.ToLower(name)] != nil {
		return text, "", false
	}
	return text[:at], text[at+1:], true
}

// field reads a type with its dimensions.
func (d *declarer) field(text string) (f catalog.Field, err error) {
	name, dims, isArray := strings.Cut(text, "[")
	if hex, isCode := strings.CutPrefix(name, "16#"); isCode {
		code, err := strconv.ParseUint(hex, 16, 8)
		if err != nil {
			return f, fmt.Errorf("%s is not a type code from 16#00 to 16#FF", name)
		}
		f.Atomic = logix.Type(code)
	} else if f.Struct = d.types[strings.ToLower(name)]; f.Struct == nil {
		if f.Atomic, err = logix.ParseType(name); err != nil {
			return f, err
		}
	}
	if !isArray {
		return f, nil
	}
	array, err := logix.ParsePath("array[" + dims)
	if err != nil || len(array.Segments) > 1 || array.HasBit || slices.Contains(array.Segments[0].Index, 0) {
		return f, fmt.Errorf("%s needs one to three sizes above 0, as in DINT[4,5]", text)
	}
	f.Dims = array.Segments[0].Index
	if f.Atomic == logix.BOOL && len(f.Dims) > 1 {
		return f, errors.New("a BOOL array has one dimension")
	}
	if f.Atomic == logix.BOOL {
		f.Dims[0] = roundUp(f.Dims[0], wire.WordBits) // as Studio 5000 does
	}
	return f, nil
}
