package cip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	// maxSymbols is several times what the memory of the largest controller holds.
	maxSymbols = 1 << 20
	// maxNameSize leaves room for module tags, whose names are the longest.
	maxNameSize = 128
)

// scope is the tag list of the controller, or of a program, as far as it has been read.
type scope struct {
	symbolTable
	program string // as the project spells it
	coverage
	listed  int   // how many records the controller has sent, to notice a list that never ends
	refusal error // the last programRefusal, if any

	// Set once an alias is traced.
	baseAddresses []baseAddress // of the base tags, by address
	reportsBits   bool          // some BOOL is listed at a bit other than 0, so the controller does report bit positions
}

// listUntil reads pages until enough is true or the list ends. Stopping early
// spares a controller with many tags the rest of its list.
func (c *Client) listUntil(ctx context.Context, p *project, s *scope, enough func() bool) error {
	for !s.done && !enough() {
		if err := c.listFrom(ctx, p, s, s.next); err != nil {
			return err
		}
	}
	return nil
}

// listFrom is readPage, but returns a refusal as an error.
func (c *Client) listFrom(ctx context.Context, p *project, s *scope, first uint32) error {
	status, err := c.readPage(ctx, p, s, first)
	switch {
	case errors.Is(err, wire.ErrShort):
		return c.fail(err)
	case err != nil || !isRefusal(status):
		return err
	case s.program == "":
		return busyError("listing the tags", status)
	case p.isBusy(status):
		return busyError("listing the tags of program "+s.program, status)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s.refusal = programRefusal{explainRefusal("listing the tags of program "+s.program, status, onTag)}
	return s.refusal
}

// programRefusal is a lasting refusal to list one program, which concerns only its own tags.
type programRefusal struct{ error }

func (r programRefusal) Unwrap() error { return r.error }

// ignoreProgramRefusal returns nil for a programRefusal, and any other error as it is.
func ignoreProgramRefusal(err error) error {
	if _, ok := errors.AsType[programRefusal](err); ok {
		return nil
	}
	return err
}

func never() bool { return false }

// listAll lists the controller and every program.
func (c *Client) listAll(ctx context.Context, p *project) error {
	if p.attributes == nil {
		return errNoList
	}
	if err := c.listUntil(ctx, p, p.scopes[""], never); err != nil { // this adds a scope for each program
		return err
	}
	for _, s := range p.scopesInOrder {
		if err := c.listUntil(ctx, p, s, never); err != nil {
			return err
		}
	}
	return nil
}

// listFor lists what it takes to find the tag of a path, or to be sure that there is none.
func (c *Client) listFor(ctx context.Context, p *project, path logix.Path) error {
	key := strings.ToLower(path.Program)
	err := c.listUntil(ctx, p, p.scopes[""], func() bool { return p.scopes[key] != nil })
	if s := p.scopes[key]; err == nil && s != nil && len(path.Segments) > 0 {
		err = c.listUntil(ctx, p, s, func() bool { return s.has(path.Segments[0].Name) })
	}
	// The user may have written Filler.Speed for Program:Filler.Speed. The error can suggest that only if the program is listed.
	if err == nil && path.Program == "" && len(path.Segments) > 0 && !p.scopes[""].has(path.Segments[0].Name) {
		if meant := p.scopes[strings.ToLower(catalog.ProgramMeant(path))]; meant != nil {
			err = ignoreProgramRefusal(c.listUntil(ctx, p, meant, never))
		}
	}
	return err
}

// readPage reads one page of a scope's tag list, from an instance on, and returns the reply's status.
// If the page lacks the attributes that were asked for, the error is [wire.ErrShort] and the project
// is not changed.
func (c *Client) readPage(ctx context.Context, p *project, s *scope, first uint32) (wire.Status, error) {
	p.unchecked = true
	request := wire.AppendListSymbols(nil, s.program, first, p.attributes)
	reply, err := c.callPaced(ctx, p, request)
	if err != nil || isRefusal(reply.Status) {
		return reply.Status, err
	}
	const usualSymbolSize = 48
	symbols, err := wire.ParseSymbols(make([]wire.Symbol, 0, len(reply.Data)/usualSymbolSize), reply.Data, p.attributes)
	if err != nil {
		return reply.Status, withRequest(request, malformed(err))
	}
	last, err := s.endOfPage(first, symbols, reply.Status.General == wire.StatusPartial)
	if err != nil {
		return reply.Status, c.failMalformed(request, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.addScope(s) // a program that answers exists, though the controller's list may not have come to it
	for _, symbol := range symbols {
		p.addSymbol(s, symbol)
	}
	if s.cover(first, last); s.done {
		s.symbols = slices.Clone(s.symbols) // with no spare capacity
	}
	if p.symbolCount > maxSymbols {
		return reply.Status, c.failMalformed(request, errEndlessList)
	}
	return reply.Status, nil
}

var errEndlessList = errors.New("the list of tags does not end")

// endOfPage returns the last instance that a page covers. It refuses a page that makes no progress.
func (s *scope) endOfPage(first uint32, symbols []wire.Symbol, more bool) (uint32, error) {
	s.listed += len(symbols)
	if !more {
		return math.MaxUint32, nil
	}
	if len(symbols) == 0 || s.listed > maxSymbols {
		return 0, errEndlessList
	}
	last := symbols[len(symbols)-1].Instance
	if last < first {
		return 0, fmt.Errorf("the list of tags goes back from instance %d to %d", first, last)
	}
	return last, nil
}

// addScope keeps the first scope of each name.
func (p *project) addScope(s *scope) {
	if key := strings.ToLower(s.program); p.scopes[key] == nil {
		p.scopes[key], p.scopesInOrder = s, append(p.scopesInOrder, s)
		p.symbolCount++
	}
}

// addSymbol keeps programs and user tags (1756-PM020, page 49).
func (p *project) addSymbol(in *scope, symbol wire.Symbol) {
	name := string(symbol.Name)
	if name == "" || len(name) > maxNameSize || name != text.Printable(name) {
		return
	}
	if inner, isProgram := strings.CutPrefix(name, wire.ProgramPrefix); isProgram {
		if in.program == "" {
			p.addScope(&scope{program: inner})
		}
		return
	}
	if symbol.Type&wire.TypeSystem != 0 || strings.HasPrefix(name, "__") {
		return
	}
	if symbol.Type&wire.TypeStruct != 0 {
		p.template(symbol.Type) // create it now, since tagOf runs under a read lock and must not add to the project
	}
	in.add(symbol)
	p.hasBaseTags = p.hasBaseTags || !symbol.IsAlias
	p.symbolCount++
}

// field describes a tag or a member. The controller lists a BOOL array as its 32-bit words.
func (p *project) field(name string, word wire.TypeWord, dims []uint32) catalog.Field {
	const maxDimension = math.MaxInt32 / wire.WordBits
	field := catalog.Field{Name: name, Atomic: word.Atomic()}
	for _, size := range dims {
		field.Dims = append(field.Dims, int(min(size, maxDimension)))
	}
	switch {
	case word&wire.TypeStruct != 0:
		field.Struct = &p.template(word).Struct
	case field.Atomic == logix.DWORD && len(dims) > 0:
		field.Atomic = logix.BOOL
		field.Dims[len(dims)-1] *= wire.WordBits
	}
	return field
}
