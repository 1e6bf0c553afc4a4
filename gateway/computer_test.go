package gateway_test

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// computer runs one gateway after another on the same data folder.
type computer struct {
	*rig
	cable  *cable
	folder *folder
	backup *folder
}

// folder is a data folder in memory.
type folder struct {
	mu          sync.Mutex
	controllers map[int64]saved.Controller
	ranUntil    time.Time
	damaged     bool
	full        bool
}

func (f *folder) Save(changes []saved.Change) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.full {
		return errors.New("the disk is full")
	}
	for _, change := range changes {
		kept := f.controllers[change.ID]
		if change.Lists&saved.ProgramTags == 0 {
			change.ProgramTags = kept.ProgramTags
		}
		if change.Lists&saved.Valids == 0 {
			change.Valids = kept.Valids
		}
		if change.Lists&saved.Dests == 0 {
			change.Dests = kept.Dests
		}
		if change.Lists&saved.Tallies == 0 {
			change.Tallies = kept.Tallies
		}
		change.Dests, change.Tallies = slices.Clone(change.Dests), slices.Clone(change.Tallies) // the engine uses those lists again
		f.controllers[change.ID] = change.Controller
	}
	f.damaged = false
	return nil
}

// leave returns the folder as the next process finds it. Later saves of this one do not reach that.
func (f *folder) leave(ranUntil time.Time) *folder {
	f.mu.Lock()
	defer f.mu.Unlock()
	return &folder{controllers: maps.Clone(f.controllers), ranUntil: ranUntil, damaged: f.damaged}
}

func (c *computer) start(t testing.TB, config *mapping.Config) {
	if c.cable = new(cable); c.folder == nil {
		c.folder = &folder{controllers: map[int64]saved.Controller{}}
	}
	dial, cable := inMemory(gateway.Options{}).DialContext, c.cable
	c.rig = launch(t, gateway.Options{
		Store: c.folder,
		Saved: saved.Memory{Controllers: slices.Collect(maps.Values(c.folder.controllers)), RanUntil: c.folder.ranUntil, Damaged: c.folder.damaged},
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			if !cable.carries() {
				return nil, errors.New("the process has crashed")
			}
			conn, err := dial(ctx, network, address)
			return cabledConn{conn, cable}, err
		},
	}, config)
}

func (c *computer) shutDown() {
	c.stop()
	c.folder = c.folder.leave(time.Now())
}

// crash cuts the gateway off from the controllers and the folder, and returns what ends its goroutines.
func (c *computer) crash() func() {
	c.cable.setCut(true)
	c.folder = c.folder.leave(time.Now().Add(500 * time.Millisecond))
	return c.stop
}

func (c *computer) backUp() { c.backup = c.folder.leave(time.Now()) }

// restore puts the backup back. Copied files show that a gateway may have run until now, and a snapshot of a whole disk does not.
func (c *computer) restore(isSnapshot bool) {
	if c.folder = c.backup.leave(time.Now()); isSnapshot {
		c.folder.ranUntil = c.backup.ranUntil
	}
}

func (c *computer) spoilFolder(how string) {
	c.folder.mu.Lock()
	defer c.folder.mu.Unlock()
	if c.folder.full = how == "full"; !c.folder.full {
		c.folder.controllers, c.folder.damaged = map[int64]saved.Controller{}, how == "damaged"
	}
}
