package lease

import "time"

// Conn names a connection to the controller. Its value is the connection serial
// number of its triad. The originator serial number is that of the CPU, so that
// every route to one CPU gives the same triad.
type Conn uint16

// The connections. The three numbers after LeaseConn are the beacons.
const (
	Ordinary  Conn = 0      // any connection of the client; the machine only reads on it
	LeaseConn Conn = 0xC001 // carries every write of the scans
	TagConn   Conn = 0xC005 // the gateway's own, for the owner tag; its originator serial number is drawn at random
)

// Action is a kind of Step.
type Action uint8

// The actions. All but Wait are followed by a call of Done.
const (
	Wait  Action = iota // until Step.Until, or until the conditions change
	Open                // open Step.Conn on a socket of its own
	Read                // read the owner tag, the mode and the project's change stamp on Step.Conn
	Mark                // Read, and then clear Step.Bits in the first word
	Write               // write Step.Words to the owner tag on Step.Conn, unless Step.Until has passed
	Swap                // Read and then Write, whatever the read finds
	Probe               // open Step.Conn from the socket of the tag connection, and close it again if it is granted
	Close               // send Forward Close for Step.Conn, and close its socket
	Drop                // only close the socket, since a Forward Close might hit another gateway's connection
)

// Step is the next thing for the machine's caller to do.
type Step struct {
	Action  Action
	Conn    Conn
	Serial  uint32        // of the CPU, for the triad
	Timeout time.Duration // of the connection that is opened
	Words   Words
	Bits    uint32
	Until   time.Time
}

// Outcome is how a step ended.
type Outcome uint8

// The outcomes.
const (
	Succeeded Outcome = iota // for Probe: the triad was free
	Taken                    // the controller already has a connection with that triad
	Refused                  // not carried out, or not all of it; a connection that was open still is
	Broken                   // the connection has ended, and a write may or may not have arrived
)

// Result is the caller's report of a step.
type Result struct {
	Outcome Outcome
	Err     error // why it was Refused or Broken

	// For a Read, a Mark or a Swap that is not Broken.
	Words   Words
	Running bool   // the controller is in Run
	Changed bool   // its project is not the one that the gateway loaded
	Serial  uint32 // of the CPU
	// Together says that a Swap is one request, with nothing to wait for between its read and its write.
	Together bool
	MarkErr  error // why a Mark was refused, though its read may have succeeded
}

// Role is a gateway's rank for one controller.
type Role uint8

// The roles.
const (
	Pair   Role = iota // equal to the other gateway: whoever holds the lease keeps it
	First              // has a head start, and asks a Second to hand over
	Second             // takes over like any standby, and hands over when a First is ready
)

// Conditions is what the gateway around the machine knows and wants.
type Conditions struct {
	Role   Role
	Digest uint32 // of the configuration
	// LastTenureID is the [Succession.TenureID] of the gateway's last tenure, which may be from before
	// a restart. With it, a gateway that finds its own old record knows that nobody else has written.
	LastTenureID uint64
	Bound        bool // the project is the right one, and the mappings are bound to it
	Drained      bool // hand the lease over, and take none
	Stalled      bool // scans make no progress
	Behind       bool // the valid tags or the sums may not be up to date
	Writing      bool // scans of the latest tenure may still write
	// LeaseConnUsed is when the latest request left on the lease connection, if that is open.
	LeaseConnUsed time.Time
	// Searches counts the requests to look for a standby's beacon. Each change starts a search.
	Searches int
}
