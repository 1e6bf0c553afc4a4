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
	batching        bool        // it takes Multiple Service Packets
	checkAlone      bool        // the check must go in packets of its own
	isLogix         bool        // its identity names Rockwell as the vendor
	plain           bool        // see Config.Plain
	byInstance      bool        // tags may be read by symbol instance
	stamp           []byte      // changes with the project; nil if the target has none
	stampRefusal    wire.Status // if not zero, how the stamp was refused; every Read asks again, and expects the same
	locked          bool        // the stamp is refused because of CPU Lock
	identityRequest []byte      // wrapped in an Unconnected Send if the target needs that
	identitySize    int         // of the reply's data; 0 if the target has no identity
	reportsMode     bool
	attributes      []uint16 // of the tag list; nil if the target has none
	warnings        []warning
}

// learnsTypes reports whether tags must be read to learn their types, because no tag list gives their dimensions.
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
	identity   logix.Identity
	guards     *Guards
	stale      atomic.Bool // the project may have changed, so nothing more is read or written by this description
	isEstimate bool        // there is no controller; see EstimateTraffic

	run         runWatch
	interim     atomic.Pointer[interim] // set while the tag list is being read again after an online edit
	changedTags sync.Map                // its keys are each rootTag that has read as another type than expected, or as missing during an interim
	pacer       pacer                   // guarded by Client.loading

	// The fields below are changed under both mu and Client.loading, and read under either.
	mu            sync.RWMutex
	scopes        map[string]*scope // by lower-case program name
	scopesInOrder []*scope
	symbolCount   int               // tags and programs
	hasBaseTags   bool              // some tag is not marked as an alias
	aliases       map[tagKey]*Alias // the marked tags that have been traced
	templates     map[uint16]*template
	layouts       map[*catalog.Struct]*template
	learnedTypes  map[string]logix.Type // the types on the wire, by arrayKey; used only if learnsTypes
	unchecked     bool                  // something was loaded since the stamp was last compared

	// A reply whose type differs from the tag list normally means that the project changed. If the same
	// mismatch comes again after a Load, the list is wrong, and only that tag should fail. These are the
	// mismatches seen with this project and with the one before it.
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

// noteError marks the project stale if err calls for Load. It returns err.
func (p *project) noteError(err error) error {
	if err != nil && needsLoad(err) {
		p.stale.Store(true)
	}
	if errors.Is(err, logix.ErrBusy) {
		p.run.end()
	}
	return err
}

// retire makes the project's batches fail, and stops its background reading. The project may be nil.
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
	return busyError("checking the project for changes", reply.Status)
}

// checkMode decodes the reply to identityRequest. For a target that has ever reported its mode, an
// unclear reply gives ModeChanging and never ModeUnknown, because the gateway may write to a target
// whose mode is unknown.
func (p *project) checkMode(reply wire.Reply) (logix.Mode, error) {
	switch {
	case p.identitySize == 0:
		return logix.ModeUnknown, nil
	case reply.Status.General != wire.StatusOK:
		return logix.ModeUnknown, busyError("reading the controller's mode", reply.Status)
	}
	mode, err := wire.ParseMode(reply.Data)
	if err != nil {
		return mode, malformed(err)
	}
	if mode == logix.ModeUnknown && p.reportsMode {
		mode = logix.ModeChanging
	}
	p.noteMode(mode)
	return mode, nil
}

// confirmUnchanged compares the change stamp, to make sure that what was just loaded belongs to this project.
func (c *Client) confirmUnchanged(ctx context.Context, p *project) error {
	if p.stamp == nil || !p.unchecked {
		return nil
	}
	reply, err := c.callConfirmed(ctx, stampRequest)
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
	if err := c.checkUsable(p); err != nil {
		return err
	}
	if err := visit(p); err != nil {
		return p.noteError(err)
	}
	return p.noteError(c.confirmUnchanged(ctx, p))
}

func (c *Client) checkUsable(p *project) error {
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

// explainMismatch returns the error for a reply of another type than expected. The first time, that is
// [logix.ErrProjectChanged]. If it comes again after a Load, it is an error of that tag alone.
func (p *project) explainMismatch(path logix.Path, bound, found wire.DataType) error {
	key := fmt.Sprint(path.Key(), bound, found)
	p.mismatches.Store(key, true)
	if _, again := p.oldMismatches.Load(key); again {
		return fmt.Errorf("%s is listed as %s but reads as %s; copy it to a DINT or REAL in the controller", path, typeName(bound), typeName(found))
	}
	p.changedTags.Store(rootOf(path), true)
	return fmt.Errorf("%w: %s was %s and is now %s", logix.ErrProjectChanged, path, typeName(bound), typeName(found))
}

func typeName(t wire.DataType) string {
	if t.Atomic == 0 {
		return fmt.Sprintf("structure 16#%04X", t.Handle)
	}
	return t.Atomic.String()
}
