package gateway

import "time"

// Role is the part that a gateway plays for a controller that has an owner tag.
type Role uint8

// A cluster gives each controller a first and a second gateway.
const (
	RolePair   Role = iota // stand by, take over when the controller is free, and keep it
	RoleFirst              // as RolePair, and preferred where two gateways try at once
	RoleSecond             // as RolePair, but hand over as soon as a gateway of RoleFirst is ready
	RoleNone               // neither connect nor keep a plan
)

// Ownership says which gateway writes to a controller.
type Ownership struct {
	Paired bool // the controller has an owner tag, and the gateway is not in shadow
	Owned  bool // this gateway may write. Without an owner tag it always may, unless in shadow
	Ready  bool // this gateway is connected and bound, and could take over
	Role   Role
	Owner  string    // the node that writes; empty if none does, or it is not known
	Since  time.Time // when Owned last changed

	StandbyReady  bool      // the owner has seen a ready standby, or this gateway is one
	StandbySince  time.Time // when StandbyReady last changed
	ConfigDiffers bool      // the other gateway has other mappings for this controller
	ConfigSince   time.Time // when ConfigDiffers last changed
	Relieved      bool      // this gateway's last tenure ended with a hand-over to a standby that was ready
	OtherWrites   bool      // another gateway is the owner, and has got far enough to write
	Takeovers     uint64    // how often this gateway has become the owner after another
	Problem       string    // why the gateways cannot take turns safely; printable
}
