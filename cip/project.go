package cip

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// The two requests that make up the check after every read.
var (
	stampRequest    = wire.AppendGetStamp(nil)
	identityRequest = wire.AppendGetAll(nil, wire.ClassIdentity)
)

// abilities is what a target offers, as Load found it.
type abilities struct {
	size            int         // the longest message, either way
	multiple        bool        // Multiple Service Packets
	checkAlone      bool        // those packets cannot carry the check
	isLogix         bool        // it says that it is Rockwell's
	plain           bool        // no shortcuts
	byInstance      bool        // reads by symbol instance
	stamp           []byte      // changes with the project; nil if the target has none
	stampRefusal    wire.Status // if not zero, why it has none for now; reads go on asking
	locked          bool        // CPU Lock is why
	identityRequest []byte
	identitySize    int // of the reply's data; 0 if the target has no identity
	tellsMode       bool
	attributes      []uint16 // of the symbol list; nil if the target has none
	warnings        []warning
}

// learnsTypes reports whether tags must be read to know them, for want of a list with their dimensions.
func (a *abilities) learnsTypes() bool {
	return !slices.Contains(a.attributes, wire.SymbolAttrDimensions)
}

func (a *abilities) asksIdentityUnconnected() bool {
	_, routed := wire.Unwrap(a.identityRequest)
	return routed
}

// project is all that is known of one version of a controller's project.
type project struct {
	abilities
	identity logix.Identity
	guards   *Guards
	stale    atomic.Bool // the controller has moved on
	estimate bool        // there is no controller, and tags are taken at their word

	run     runWatch
	interim atomic.Pointer[interim] // nil unless it follows an online edit, and is still being read
	misfits sync.Map                // the rootOf each tag that has read as another type than was bound, or as gone during an interim
	pacer   pacer                   // under Client.loading

	// The rest is changed under both mu and Client.loading, and read under either.
	mu            sync.RWMutex
	scopes        map[string]*scope // by lower-case program name
	scopesInOrder []*scope
	symbolCount   int               // tags and programs
	hasBaseTags   bool              // some tag is not marked as an alias
	aliases       map[tagKey]*Alias // the marked tags that have been traced
	templates     map[uint16]*template
	layouts       map[*catalog.Struct]*template
	learnedTypes  map[string]logix.Type // on the wire, by arrayKey, if learnsTypes
	unchecked     bool                  // something was loaded since the stamp was last compared

	// A reply of another type than was listed normally means a change. If it
	// does so again after Load, the list is wrong, and only that tag should suffer.
	mismatches, oldMismatches *sync.Map
}

func newProject(size int) *project {
	controller := &scope{}
	return &project{
		abilities: abilities{size: size, identityRequest: identityRequest},
		scopes:    map[string]*scope{"": controller}, scopesInOrder: []*scope{controller},
		templates: map[uint16]*template{}, layouts: map[*catalog.Struct]*template{}, learnedTypes: map[string]logix.Type{},
		aliases: map[tagKey]*Alias{}, guards: new(Guards), mismatches: new(sync.Map), oldMismatches: new(sync.Map),
	}
}

// note returns err, and retires the project if err calls for Load.
func (p *project) note(err error) error {
	if err != nil && needsLoad(err) {
		p.stale.Store(true)
	}
	if errors.Is(err, logix.ErrBusy) {
		p.run.end()
	}
	return err
}

// retire voids the project's batches, and stops reading it. The project may be nil.
func (p *project) retire() {
	if p == nil {
		return
	}
	p.stale.Store(true)
	if in := p.interim.Load(); in != nil {
		in.stop()
	}
}

// checkStamp compares the reply to stampRequest with the one at Load.
func (a *abilities) checkStamp(reply wire.Reply) error {
	switch ok := reply.Status.General == wire.StatusOK; {
	case a.stamp == nil && !ok && reply.Status == a.stampRefusal, ok && a.stamp != nil && bytes.Equal(reply.Data, a.stamp):
		return nil
	case ok:
		return logix.ErrProjectChanged
	}
	return busy("checking the project for changes", reply.Status)
}

// checkMode decodes the reply to identityRequest. A target that has told its
// mode once never passes for one that cannot: those may be written to in any mode.
func (p *project) checkMode(reply wire.Reply) (logix.Mode, error) {
	switch {
	case p.identitySize == 0:
		return logix.ModeUnknown, nil
	case reply.Status.General != wire.StatusOK:
		return logix.ModeUnknown, busy("reading the controller's mode", reply.Status)
	}
	mode, err := wire.ParseMode(reply.Data)
	if err != nil {
		return mode, malformed(err)
	}
	if mode == logix.ModeUnknown && p.tellsMode {
		mode = logix.ModeChanging
	}
	p.noteMode(mode)
	return mode, nil
}

// verify makes sure that what was just loaded belongs to the project.
func (c *Client) verify(ctx context.Context, p *project) error {
	if p.stamp == nil || !p.unchecked {
		return nil
	}
	reply, err := c.insist(ctx, stampRequest)
	if err == nil {
		err = p.checkStamp(reply)
	}
	p.unchecked = err != nil
	return err
}

// browse runs visit with the sole right to extend the current project.
func (c *Client) browse(ctx context.Context, visit func(*project) error) error {
	if err := c.lock(ctx); err != nil {
		return err
	}
	defer c.unlock()
	return c.extend(ctx, c.project.Load(), visit)
}

// extend is browse for a caller that holds the lock.
func (c *Client) extend(ctx context.Context, p *project, visit func(*project) error) error {
	if err := c.usable(p); err != nil {
		return err
	}
	if err := visit(p); err != nil {
		return p.note(err)
	}
	return p.note(c.verify(ctx, p))
}

func (c *Client) usable(p *project) error {
	switch {
	case c.ended.Err() != nil:
		return context.Cause(c.ended)
	case p == nil:
		return errNotLoaded
	case p.stale.Load():
		return logix.ErrProjectChanged
	}
	return nil
}

func (c *Client) lock(ctx context.Context) error {
	select {
	case c.loading <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Client) unlock() { <-c.loading }

// mismatch judges a reply whose type is not the one bound.
func (p *project) mismatch(path logix.Path, bound, found wire.DataType) error {
	key := fmt.Sprint(path.Key(), bound, found)
	p.mismatches.Store(key, true)
	if _, again := p.oldMismatches.Load(key); again {
		return fmt.Errorf("%s is listed as %s but reads as %s; copy it to a DINT or REAL in the controller", path, typeName(bound), typeName(found))
	}
	p.misfits.Store(rootOf(path), true)
	return fmt.Errorf("%w: %s was %s and is now %s", logix.ErrProjectChanged, path, typeName(bound), typeName(found))
}

func typeName(t wire.DataType) string {
	if t.Atomic == 0 {
		return fmt.Sprintf("structure 16#%04X", t.Handle)
	}
	return t.Atomic.String()
}
