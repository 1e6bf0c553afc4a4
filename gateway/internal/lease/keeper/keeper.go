// Package keeper keeps one controller's lease for a gateway: it carries out the
// steps of a [lease.Machine] over a [cip.Client], and hands each tenure to the scans.
package keeper

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease"
	"cptgw/logix"
)

// Config ties a Keeper to the gateway around it. No function may be nil.
type Config struct {
	Node string
	// Scan is called on a goroutine of its own at the start of each tenure. It
	// returns once the tenure is over and its last write is done.
	Scan func(*Tenure)

	// Run calls the functions below. While one of them blocks, the lease is not renewed.

	// Progressing reports whether the scans make progress. The lease is renewed only while they do.
	Progressing func() bool
	// Behind reports whether the valid tags or the sums may not be up to date.
	Behind func() bool
	// Polled is told what each read of the owner tag showed: the mode, and whether
	// the project has changed since it was bound. It reports whether that mode allows writes.
	Polled func(mode logix.Mode, changed bool) (running bool)
	// Changed is told of each new status.
	Changed func(before, after Status)
}

// Keeper outlives connections and reloads. It is safe for concurrent use.
type Keeper struct {
	config  Config
	machine *lease.Machine // only Run touches it
	wake    chan struct{}

	mu         sync.Mutex
	conditions lease.Conditions
	unbindings int // how often the gateway has become unbound
	status     Status
}

// New returns a keeper of the role Pair that is not bound yet.
func New(config Config) *Keeper {
	return &Keeper{config: config, machine: lease.New(config.Node, rand.Uint32()), wake: make(chan struct{}, 1)}
}

// SetBound says whether the right project is loaded and the mappings are bound to it. Clear it
// before each [cip.Client.Load]. An unbound gateway makes no claim, but keeps a lease that it has.
func (k *Keeper) SetBound(bound bool) {
	k.set(func(c *lease.Conditions) {
		c.Bound = bound
		if !bound {
			k.unbindings++
		}
	})
}

// bindingNumber is 0 while the gateway is unbound, and is another number each time that it is bound again.
func (k *Keeper) bindingNumber() int {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !k.conditions.Bound {
		return 0
	}
	return 1 + k.unbindings
}

// SetRole gives the gateway's rank for this controller.
func (k *Keeper) SetRole(role lease.Role) { k.set(func(c *lease.Conditions) { c.Role = role }) }

// SetDrained has the keeper hand the lease over and take none, or undoes that.
func (k *Keeper) SetDrained(drained bool) { k.set(func(c *lease.Conditions) { c.Drained = drained }) }

// Search has an owner look now for a standby of a release that knows no marks. Unasked, it looks only every 40 s.
func (k *Keeper) Search() { k.set(func(c *lease.Conditions) { c.Searches++ }) }

// SetLastTenureID gives the ID of the gateway's last tenure, which may be from before a restart.
func (k *Keeper) SetLastTenureID(id uint64) { k.set(func(c *lease.Conditions) { c.LastTenureID = id }) }

// SetDigest gives the digest of the configuration, to be compared with the other gateway's.
func (k *Keeper) SetDigest(digest uint64) {
	k.set(func(c *lease.Conditions) { c.Digest = uint32(digest ^ digest>>32) })
}

// set changes the conditions, and wakes Run so that the machine sees them.
func (k *Keeper) set(change func(*lease.Conditions)) {
	k.mu.Lock()
	change(&k.conditions)
	k.mu.Unlock()
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

// Status returns the state of the lease as of the keeper's latest request.
func (k *Keeper) Status() Status {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.status
}

// Client is what a keeper asks of [cip.Client].
type Client interface {
	OpenLease(ctx context.Context, config cip.LeaseConfig) (*cip.Lease, error)
	ReadWords(ctx context.Context, path logix.Path) (cip.Words, error)
}

// Session is what Run needs of the gateway's present connection to the controller.
type Session struct {
	Client  Client
	Owner   logix.Path
	Timeout time.Duration // of the client's requests
	// Release is closed to have Run hand the lease over in order, and return nil. If the
	// standby does not claim the lease, Run first takes it back, so that the scans clear the valid tags.
	Release <-chan struct{}
}

// Run keeps the lease, or stands by, until it is released or the client fails.
// If ctx ends, it drops the lease at once, as a crash would. Scan has returned
// when Run does. Only one Run may be under way.
func (k *Keeper) Run(ctx context.Context, session Session) error {
	r := &run{Keeper: k, Session: session, conns: map[lease.Conn]*cip.Lease{}}
	k.machine.SetTimeout(lease.Timeout(session.Timeout))
	defer r.end()
	for ctx.Err() == nil {
		conditions := r.currentConditions()
		if awaits, _ := r.awaitsSuccessor(); r.releasing && k.machine.Idle() && !awaits {
			if conn := r.conns[lease.TagConn]; conn != nil {
				conn.Close()
			}
			return nil
		}
		step := k.machine.Next(time.Now(), conditions)
		r.publish()
		if step.Action == lease.Wait {
			r.wait(ctx, step.Until)
			continue
		}
		result := r.perform(ctx, step)
		if step.Conn == lease.Ordinary && result.Outcome == lease.Broken {
			return result.Err
		}
		k.machine.Done(time.Now(), result)
		r.publish()
	}
	return ctx.Err()
}
