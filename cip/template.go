package cip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	stringTemplate = 0x0FCE
	hostPrefix     = "ZZZZZZZZZZ" // of the members that hold BOOLs (1756-PM020, page 54)
)

// template is a structured type. Its members are read when first needed, one
// level at a time, so nesting is bounded by the path that asks for it.
type template struct {
	catalog.Struct
	id     uint16
	handle uint16
	loaded bool
	err    error // why it could not be read
}

func (p *project) template(word wire.TypeWord) *template {
	id := word.Template()
	if p.templates[id] == nil {
		t := &template{id: id, Struct: catalog.Struct{Name: fmt.Sprintf("structure 16#%03X", id)}}
		if word.IsPredefined() {
			t.Kind = catalog.Predefined
		}
		p.templates[id], p.layouts[&t.Struct] = t, t
	}
	return p.templates[id]
}

// loadTemplate reads a data type's definition, once. It returns an error that is about the connection
// or calls for Load. An error about the data type itself is kept in t.err.
func (c *Client) loadTemplate(ctx context.Context, p *project, t *template) error {
	if t.loaded || t.err != nil {
		return nil
	}
	p.unchecked = true
	info, definition, err := c.readTemplate(ctx, p, t.id)
	if err != nil && (ctx.Err() != nil || c.ended.Err() != nil || needsLoad(err)) {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		t.err = fmt.Errorf("%w; copy the value to a tag of another type in the controller", err)
		return nil
	}
	p.define(t, info, definition)
	return nil
}

func (c *Client) readTemplate(ctx context.Context, p *project, id uint16) (info wire.TemplateInfo, definition wire.Template, err error) {
	request := wire.AppendGetTemplateInfo(nil, id)
	reply, err := c.callTemplate(ctx, p, request)
	if err != nil {
		return info, definition, err
	}
	if info, err = wire.ParseTemplateInfo(reply.Data); err != nil {
		return info, definition, withRequest(request, err)
	}
	size := info.BodySize()
	if size == 0 || info.Size > math.MaxInt32 {
		return info, definition, withRequest(request, errors.New("its definition has an impossible size"))
	}
	var body []byte
	for more := true; more && len(body) < size; {
		request = wire.AppendReadTemplate(nil, id, len(body), size-len(body))
		if reply, err = c.callTemplate(ctx, p, request); err != nil {
			return info, definition, err
		}
		body, more = append(body, reply.Data...), reply.Status.General == wire.StatusPartial && len(reply.Data) > 0
	}
	definition, err = wire.ParseTemplate(body, int(info.Members))
	return info, definition, withRequest(request, err)
}

func (c *Client) callTemplate(ctx context.Context, p *project, request []byte) (wire.Reply, error) {
	reply, err := c.callPaced(ctx, p, request)
	switch {
	case err != nil || !isRefusal(reply.Status):
		return reply, err
	case p.isBusy(reply.Status):
		return reply, withRequest(request, busyError("reading a data type", reply.Status))
	}
	return reply, withRequest(request, fmt.Errorf("the controller refused its definition with CIP status %s", reply.Status))
}

func (p *project) define(t *template, info wire.TemplateInfo, definition wire.Template) {
	t.Name, t.Size, t.handle, t.loaded = text.Printable(definition.Name), int(info.Size), info.Handle, true
	if t.id == stringTemplate {
		t.Name = "STRING" // the controller calls it ASCIISTRING82
	}
	if strings.Contains(t.Name, ":") {
		t.Kind = catalog.Predefined
	}
	for _, member := range definition.Members {
		var dims []uint32
		if member.Info > 0 && member.Type.Atomic() != logix.BOOL {
			dims = []uint32{uint32(member.Info)}
		}
		field := p.field(text.Printable(member.Name), member.Type, dims)
		field.Offset = int(min(member.Offset, info.Size))
		if member.Type.Atomic() == logix.BOOL {
			field.Bit = int(member.Info)
		}
		field.Hidden = member.Name == "" || strings.HasPrefix(member.Name, hostPrefix) || strings.HasPrefix(member.Name, "__")
		if member.Name == "EnableIn" && t.Kind == catalog.UserDefined {
			t.Kind = catalog.AddOn
		}
		t.Members = append(t.Members, field)
	}
}

// readsWhole reports whether a structure may be read in one piece: it is
// user-defined, and holds no other kind but strings (1756-PM020, page 37).
func (p *project) readsWhole(t *template) bool {
	for i := range t.Members {
		if inner := t.Members[i].Struct; inner != nil && inner.Kind != catalog.UserDefined && p.layouts[inner].id != stringTemplate {
			return false
		}
	}
	return t.loaded && t.Kind == catalog.UserDefined
}
