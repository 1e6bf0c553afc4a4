package cip

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

var (
	errNoBase       = errors.New("its address lies in no base tag")
	errSeveralBases = errors.New("its address lies in several base tags")
	errNoSuchPart   = errors.New("nothing of its type starts at its address")
)

// baseAddress is where a base tag starts in the controller's memory.
type baseAddress struct {
	symbol     int32 // index into scope.symbols
	address    uint32
	earlierEnd int64 // the highest address at which an atomic tag or array that starts before this one ends
}

// indexAddresses sorts a scope's base tags by address, once. The scope must have been listed to its end.
func (p *project) indexAddresses(in *scope) {
	if in.baseAddresses != nil {
		return
	}
	in.baseAddresses = make([]baseAddress, 0, len(in.symbols))
	for i, s := range in.symbols {
		if !s.isAlias && s.address != 0 {
			in.baseAddresses = append(in.baseAddresses, baseAddress{symbol: int32(i), address: s.address})
		}
		in.reportsBits = in.reportsBits || s.word.Bit() != 0
	}
	slices.SortFunc(in.baseAddresses, func(a, b baseAddress) int { return cmp.Compare(a.address, b.address) })
	var reach int64
	for i := range in.baseAddresses {
		e := &in.baseAddresses[i]
		e.earlierEnd = reach
		if tag := p.tagOf(in, &in.symbols[e.symbol]); tag.Struct == nil {
			reach = max(reach, int64(e.address)+sizeOf(&tag.Field))
		}
	}
}

// sizeOf returns the bytes of a tag or member, or 0 if its type has not been read.
func sizeOf(f *catalog.Field) int64 {
	const beyondAddresses = 1 << 35 // exceeds the 32-bit address space even when counted in bits, and keeps the product from overflowing
	size := elementSize(f)
	for _, length := range f.Dims {
		size = min(size, beyondAddresses/max(int64(length), 1)) * int64(length)
	}
	if f.Atomic == logix.BOOL && len(f.Dims) > 0 {
		return size / 8
	}
	return size
}

func elementSize(f *catalog.Field) int64 {
	if f.Struct != nil {
		return int64(f.Struct.Size)
	}
	return int64(f.Atomic.Size())
}

// aliasTracer finds the tag, member or bit that lies at an address. It reads data types as it needs
// them. After an error of the connection, which it keeps in linkErr, it reads no more.
type aliasTracer struct {
	client  *Client
	project *project
	linkErr error
}

func (s *aliasTracer) load(ctx context.Context, f *catalog.Field) {
	if f.Struct != nil && s.linkErr == nil {
		s.linkErr = s.client.loadTemplate(ctx, s.project, s.project.layouts[f.Struct])
	}
}

// baseTagAt returns the one base tag that contains an address, and the offset within it. Learning the
// size of a structure costs requests, so in each scope only the two tags that start nearest below the
// address are sized. An earlier atomic tag that also reaches the address makes it ambiguous.
func (s *aliasTracer) baseTagAt(ctx context.Context, scopes []*scope, address uint32) (holder *catalog.Tag, offset int64, err error) {
	holders := 0
	for _, in := range scopes {
		s.project.indexAddresses(in)
		end := sort.Search(len(in.baseAddresses), func(i int) bool { return in.baseAddresses[i].address > address })
		nearest := in.baseAddresses[max(end-2, 0):end]
		if len(nearest) > 0 && nearest[0].earlierEnd > int64(address) {
			return nil, 0, errSeveralBases
		}
		for _, e := range nearest {
			tag := s.project.tagOf(in, &in.symbols[e.symbol])
			if s.load(ctx, &tag.Field); int64(address-e.address) < sizeOf(&tag.Field) {
				holder, offset, holders = tag, int64(address-e.address), holders+1
				holder.Bit = in.symbols[e.symbol].word.Bit()
			}
		}
	}
	switch holders {
	case 0:
		return nil, 0, errNoBase
	case 1:
		return holder, offset, nil
	}
	return nil, 0, errSeveralBases
}

// part is a tag, or a member or element of one, with the path that names it.
type part struct {
	catalog.Field
	path logix.Path
}

func wholeTag(tag *catalog.Tag) part {
	return part{tag.Field, logix.Path{Program: tag.Program, Segments: []logix.Segment{{Name: tag.Name}}}}
}

func (p part) element(n int) part {
	p.path.Segments = slices.Clone(p.path.Segments)
	p.path.Segments[len(p.path.Segments)-1].Index, p.Dims = catalog.Subscripts(n, p.Dims), nil
	return p
}

func (p part) member(member *catalog.Field) part {
	p.Field, p.path.Segments = *member, append(slices.Clip(p.path.Segments), logix.Segment{Name: member.Name})
	return p
}

// maxDepth is more than Logix allows, and stops a type that claims to hold itself.
const maxDepth = 32

// find names the part of whole that starts at an offset and has the type of
// want. For a BOOL, want.Bit is the bit of the byte at that offset.
func (s *aliasTracer) find(ctx context.Context, whole part, offset int64, want *catalog.Field) (logix.Path, bool) {
	wantsBit := want.Atomic == logix.BOOL && len(want.Dims) == 0
	switch s.load(ctx, &whole.Field); {
	case offset < 0 || offset >= sizeOf(&whole.Field) || len(whole.path.Segments) > maxDepth:
		return logix.Path{}, false
	case whole.Atomic == want.Atomic && whole.Struct == want.Struct && slices.Equal(whole.Dims, want.Dims):
		return whole.path, offset == 0 && (!wantsBit || whole.Bit == want.Bit)
	case len(whole.Dims) > 0 && whole.Atomic == logix.BOOL:
		return whole.element(int(8*offset) + want.Bit).path, wantsBit
	case len(whole.Dims) > 0:
		size := elementSize(&whole.Field)
		return s.find(ctx, whole.element(int(offset/size)), offset%size, want)
	case whole.Struct != nil:
		return s.findInMembers(ctx, whole, offset, want)
	}
	whole.path.Bit, whole.path.HasBit = int(8*offset)+want.Bit, true
	return whole.path, wantsBit && whole.Atomic.IsInteger()
}

// findInMembers prefers a BOOL member to the bit of an integer that it lies in.
func (s *aliasTracer) findInMembers(ctx context.Context, whole part, offset int64, want *catalog.Field) (found logix.Path, ok bool) {
	members := whole.Struct.Members
	inner := -1 // only BOOLs overlap other members, so one structure at most is worth reading
	for i := range members {
		member := members[i]
		if member.Atomic == logix.BOOL {
			member.Offset, member.Bit = member.Offset+member.Bit/8, member.Bit%8
		}
		switch {
		case member.Hidden || int64(member.Offset) > offset:
		case member.Atomic == logix.BOOL && len(member.Dims) == 0:
			if path, named := s.find(ctx, whole.member(&member), offset-int64(member.Offset), want); named {
				return path, true
			}
		case inner < 0 || member.Offset > members[inner].Offset:
			inner = i
		}
	}
	if inner < 0 {
		return logix.Path{}, false
	}
	return s.find(ctx, whole.member(&members[inner]), offset-int64(members[inner].Offset), want)
}

// firstValue names the first atomic value in a tag, or the tag itself if it finds none.
func (s *aliasTracer) firstValue(ctx context.Context, at part) logix.Path {
	for len(at.path.Segments) <= maxDepth && at.Elements() > 0 {
		if len(at.Dims) > 0 {
			at = at.element(0)
		}
		if s.load(ctx, &at.Field); at.Struct == nil {
			break
		}
		// A TIMER or COUNTER lists its word of flags as Control, a member that Studio 5000 hides.
		i := slices.IndexFunc(at.Struct.Members, func(member catalog.Field) bool { return !member.Hidden && member.Name != "Control" })
		if i < 0 {
			break
		}
		at = at.member(&at.Struct.Members[i])
	}
	return at.path
}
