// Package sim simulates a Logix controller on a TCP socket: EtherNet/IP
// explicit messaging and the tag services of Rockwell publication 1756-PM020.
// It holds tags and runs no logic.
//
// It is strict where hardware is, and counts a client's mistakes in
// [Stats.Violations]. [Quirks] turn it into an older or odder target, and
// [Controller.OnRequest] places a [Fault] on any one request.
package sim

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// Config describes a controller. The zero Config is an empty 5580 on a free loopback port.
type Config struct {
	Listen  string       // 127.0.0.1:0 by default
	Family  logix.Family // 5580 by default
	Model   string       // such as 1756-L83E/B; by default a ControlLogix of the family
	Vendor  uint16       // Rockwell by default
	Serial  uint32       // by default one that no other simulator has
	Project string       // Simulated by default
	Route   logix.Route  // from the port to the CPU; nil means 1,0
	Tags    *catalog.Catalog
	TagList *TagList // takes the place of Tags
	Quirks  Quirks
	Speed   Speed
}

// Controller is a running simulator, in Run mode at first. It is safe for concurrent use.
type Controller struct {
	listener net.Listener
	route    logix.Route
	running  sync.WaitGroup

	mu      sync.Mutex
	device  device
	quirks  Quirks
	cpu     cpu
	project *project
	edits   uint32 // downloads and online edits so far
	network
	stats      Stats
	violations []string
	onWrite    func(Write)
	onRequest  func(Request) Fault
	recording  *Recording
	attributes []uint16 // scratch space
}

// Stats counts what clients have done since the start.
type Stats struct {
	Requests      int // CIP messages received; a Multiple Service Packet is one
	ReadServices  int // Read Tag and Read Fragmented, alone or in a packet
	InstanceReads int // those of ReadServices that named a symbol instance
	WriteServices int // Write Tag, Write Fragmented and Read-Modify-Write, refused ones too
	SymbolPages   int // requests for the symbol list
	TemplateReads int // requests for the body of a template
	PartialReads  int // reads whose data did not fit the reply
	ForwardOpens  int // of either size, refused ones too
	ForwardCloses int
	Timeouts      int // connections that were left idle too long
	Accepts       int // TCP connections, refused ones too

	Busy time.Duration // the CPU time that the requests have cost; see [Speed]

	Links       int // TCP connections open now
	Sessions    int // open now
	Connections int // CIP connections open now

	// Violations counts what no correct client does. [Controller.Violations] says what it was.
	Violations int
}

// Start listens and serves until Close. It reads config.Tags and never changes
// it. A 5570 refuses the types that it lacks: unsigned integers and LREAL.
func Start(config Config) (*Controller, error) {
	c, err := New(config)
	if err != nil {
		return nil, err
	}
	if c.listener, err = net.Listen("tcp", cmp.Or(config.Listen, "127.0.0.1:0")); err != nil {
		return nil, fmt.Errorf("the simulator cannot listen: %w; choose another address or port", err)
	}
	c.running.Go(c.accept)
	return c, nil
}

// New is Start with no socket: clients come through [Controller.DialContext].
// Such a controller works inside a bubble of testing/synctest.
func New(config Config) (*Controller, error) {
	c := &Controller{route: config.Route, device: newDevice(config), quirks: config.Quirks, cpu: cpu{speed: config.Speed}, network: newNetwork()}
	if c.route == nil {
		c.route = logix.SlotRoute(0)
	}
	if name := cmp.Or(config.Project, "Simulated"); config.TagList != nil {
		c.project = config.TagList.project(name)
	} else {
		c.project = newProject(name, config.Tags, 0)
		c.project.assignInstances(c.quirks.SparseInstances)
	}
	if c.project.problem == nil && config.Family == logix.Family5570 {
		return c, c.project.checkFits5570()
	}
	return c, c.project.problem
}

// DialContext connects to the controller in memory, whatever the address.
func (c *Controller) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	return c.Dialer(0)(ctx, network, address)
}

// Dialer is DialContext through one of several Ethernet modules. Sockets arrive at module 0.
func (c *Controller) Dialer(module int) func(ctx context.Context, network, address string) (net.Conn, error) {
	return func(ctx context.Context, _, _ string) (net.Conn, error) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		client, server := newPipe()
		c.attach(server, module)
		return client, nil
	}
}

// Addr returns the host and port that the controller listens on, or a placeholder if it does not listen.
func (c *Controller) Addr() string {
	if c.listener == nil {
		return memoryAddr.String()
	}
	return c.listener.Addr().String()
}

// Model returns the name in the controller's identity, such as 1756-L83E/B.
func (c *Controller) Model() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.device.identity.Name
}

// Close cuts every link and waits for the controller's goroutines. A second call does nothing.
func (c *Controller) Close() error {
	c.mu.Lock()
	again := c.closed
	c.closed = true
	c.mu.Unlock()
	if again {
		return nil
	}
	var err error
	if c.listener != nil {
		err = c.listener.Close()
	}
	c.Restart()
	c.running.Wait()
	return err
}

// Stats returns the counts so far.
func (c *Controller) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Links, stats.Connections = len(c.links), len(c.connections)
	return stats
}

// Violations describes the first of the mistakes that Stats counts.
func (c *Controller) Violations() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.violations)
}

func (c *Controller) violation(format string, args ...any) {
	const kept = 100
	if c.stats.Violations++; len(c.violations) < kept {
		c.violations = append(c.violations, fmt.Sprintf(format, args...))
	}
}

func (c *Controller) locked(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

// SetMode sets what the identity reports. ModeFaulted is a major fault. Tags
// are served in every mode, as on hardware.
func (c *Controller) SetMode(mode logix.Mode) { c.locked(func() { c.device.mode = mode }) }

// SetMinorFault sets or clears the minor fault bit, which leaves the mode alone.
func (c *Controller) SetMinorFault(on bool) { c.locked(func() { c.device.minorFault = on }) }

// SetSerial changes the CPU's serial number, as a redundancy switchover does.
func (c *Controller) SetSerial(serial uint32) { c.locked(func() { c.device.identity.Serial = serial }) }

// SetLatency is a delay on the wire. Each reply is this much later, and other connections are served meanwhile.
func (c *Controller) SetLatency(latency time.Duration) { c.locked(func() { c.latency = latency }) }

// BeginDownload makes the controller busy until EndDownload or Download: it
// reports Program mode, and refuses tags, symbols and the change stamp.
func (c *Controller) BeginDownload() { c.locked(func() { c.device.downloading = true }) }

// EndDownload serves the project again, unchanged.
func (c *Controller) EndDownload() { c.locked(func() { c.device.downloading = false }) }

// Download replaces the project and ends a download in progress. The change
// stamp is new, values are zero, and an old instance id names another tag.
// Connections and the mode are kept.
func (c *Controller) Download(name string, tags *catalog.Catalog) { c.DownloadWith(name, tags, nil) }

// DownloadWith is Download with starting values: initialize runs before any client sees the project.
func (c *Controller) DownloadWith(name string, tags *catalog.Catalog, initialize func(*Tx)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edits++
	c.project = newProject(name, tags, c.project.downloads+1)
	c.project.assignInstances(c.quirks.SparseInstances)
	c.device.downloading = false
	if initialize != nil {
		initialize(&Tx{c.project})
	}
}

// Edit is an online edit. The change stamp is new. A name that survives keeps its
// instance id, even if it is another kind of tag now, which is the worst case for a client.
// It keeps its value as far as its type stays the same, and its address unless it grows.
func (c *Controller) Edit(tags *catalog.Catalog) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edits++
	edited := newProject(c.project.name, tags, c.project.downloads)
	edited.inherit(c.project)
	c.project = edited
}
