// Package cluster decides which of several gateways should take which controller.
//
// etcd holds only the list of members. From that list each gateway works out its own
// role for each controller, so no leader has to assign any. Nothing here keeps two gateways
// from writing at once: the lease in the controller does that, whatever the gateways believe.
package cluster

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

const (
	renewInterval = 500 * time.Millisecond
	stepInterval  = 250 * time.Millisecond
)

// Gateway is what a cluster needs of [gateway.Gateway].
type Gateway interface {
	Summary() gateway.Summary
	Assign(map[string]gateway.Role)
	Drain(bool)
	Reload(*mapping.Config) error
}

// Cluster is one gateway's part in a cluster. It is safe for concurrent use.
type Cluster struct {
	list   memberList
	logger *slog.Logger

	steering sync.Mutex // guards these four
	gateway  Gateway
	planner  planner
	roles    map[string]gateway.Role // as last assigned
	drained  bool                    // as the gateway was last told

	mu       sync.Mutex // guards the rest, and is never held for long
	self     member
	members  []member  // sorted, one for each name
	answered time.Time // when etcd last answered
	problems problems
}

// New checks the settings and the configuration. It does not dial.
func New(settings Settings, node string, config *mapping.Config, logger *slog.Logger) (*Cluster, error) {
	list, err := newEtcdList(settings)
	if err != nil {
		return nil, fmt.Errorf("the credentials for etcd cannot be read: %w", err)
	}
	return newCluster(list, node, config, logger)
}

func newCluster(list memberList, node string, config *mapping.Config, logger *slog.Logger) (*Cluster, error) {
	c := &Cluster{
		list: list, logger: logger, planner: planner{node: node},
		self: member{Node: node, Digest: config.Digest().Whole}, problems: problems{logger: logger},
	}
	c.planner.configure(groupsOf(config))
	return c, checkOwners(config)
}

func checkOwners(config *mapping.Config) error {
	var lacking []string
	for _, controller := range config.Controllers {
		if controller.Owner == nil {
			lacking = append(lacking, controller.Name)
		}
	}
	if len(lacking) == 0 {
		return nil
	}
	return fmt.Errorf("in a cluster each controller needs an owner tag, since etcd cannot keep two gateways from writing at once; "+
		"create a DINT[8] and add owner: 'GW_Owner' to %s", text.Some("controller", lacking))
}

// Steer gives the gateway its first roles. Call it before the gateway runs.
func (c *Cluster) Steer(g Gateway) {
	c.gateway = g
	c.step()
}

// Run keeps the gateway a member, and its roles current, until ctx ends.
func (c *Cluster) Run(ctx context.Context) {
	var renewing sync.WaitGroup
	renewing.Go(func() {
		every(ctx, renewInterval, func() { c.renew(ctx) })
		c.list.leave()
	})
	every(ctx, stepInterval, c.step)
	renewing.Wait()
}

func every(ctx context.Context, interval time.Duration, do func()) {
	for tick := time.Tick(interval); ctx.Err() == nil; {
		do()
		select {
		case <-ctx.Done():
		case <-tick:
		}
	}
}

// renew keeps the gateway on etcd's list, and takes in the other members.
func (c *Cluster) renew(ctx context.Context) {
	c.mu.Lock()
	self := c.self
	c.mu.Unlock()
	entries, err := c.list.renew(ctx, self)
	if ctx.Err() != nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.problems.noteEtcd(err)
	if err != nil {
		return
	}
	// A gateway that has crashed and started again has two entries for a while. The newer counts.
	byName := map[string]member{}
	for _, m := range entries {
		byName[m.Node] = m
	}
	names := slices.Sorted(maps.Keys(byName))
	if !slices.EqualFunc(names, c.members, func(name string, m member) bool { return name == m.Node }) {
		c.logger.Info("the cluster has " + text.Some("gateway", names))
	}
	c.members = slices.SortedFunc(maps.Values(byName), func(a, b member) int { return cmp.Compare(a.Node, b.Node) })
	c.answered = time.Now()
	c.problems.noteMembers(self, entries)
}

func (c *Cluster) view() view {
	c.mu.Lock()
	defer c.mu.Unlock()
	return view{members: c.members, live: c.members != nil && time.Since(c.answered) < memberTTL, draining: c.self.Draining}
}

// step passes the planner's present roles on to the gateway.
func (c *Cluster) step() {
	c.steering.Lock()
	defer c.steering.Unlock()
	ownership, v := c.ownership(), c.view()
	c.assign(c.planner.step(time.Now(), v, ownership))
	// The gateway's own drain would release every controller at once, so it is told only when it owns none.
	holds := slices.ContainsFunc(slices.Collect(maps.Values(ownership)), func(o gateway.Ownership) bool { return o.Owned })
	if drained := v.draining && (c.drained || !holds); drained != c.drained {
		c.drained = drained
		c.gateway.Drain(drained)
	}
	split := c.planner.splitGroups(ownership)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.problems.noteSplit(split)
}

func (c *Cluster) ownership() map[string]gateway.Ownership {
	ownership := make(map[string]gateway.Ownership, len(c.roles))
	for _, controller := range c.gateway.Summary().Controllers {
		ownership[controller.Controller.Name] = controller.Ownership
	}
	return ownership
}

func (c *Cluster) assign(roles map[string]gateway.Role) {
	if !maps.Equal(roles, c.roles) {
		c.roles = roles
		c.gateway.Assign(roles)
	}
}

// Reload reloads the gateway, unless the configuration does not suit a cluster.
func (c *Cluster) Reload(config *mapping.Config) error {
	if err := c.Admits(config); err != nil {
		return err
	}
	groups, digest := groupsOf(config), config.Digest().Whole
	c.steering.Lock()
	defer c.steering.Unlock()
	// During the reload, the old controllers and the new ones both have roles, since a controller without a role would be connected.
	c.planner.configure(groups)
	roles := maps.Clone(c.roles)
	maps.Copy(roles, c.planner.step(time.Now(), c.view(), c.ownership()))
	c.assign(roles)
	if err := c.gateway.Reload(config); err != nil {
		return err // the gateway is stopping
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.self.Digest = digest
	return nil
}

// Admits returns an error that says why, if a cluster cannot run the configuration.
func (*Cluster) Admits(config *mapping.Config) error { return checkOwners(config) }

// Drain begins to hand the controllers over, a few at a time, or with false to take a share again.
func (c *Cluster) Drain(draining bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.self.Draining = draining
}

// Membership reports whether etcd answers, and how many gateways it last listed.
func (c *Cluster) Membership() (connected bool, members int) {
	v := c.view()
	return v.live, len(v.members)
}

// Warnings returns what needs a person.
func (c *Cluster) Warnings() []Warning {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.problems.warnings()
}
