package keeper

import (
	"fmt"

	"cptgw/gateway/internal/lease"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
)

// Status is what a gateway knows of a controller's lease.
type Status struct {
	Owned         bool   // this gateway is the owner
	Ready         bool   // this gateway stands by, and could take over
	Owner         string // the owner's node name; empty if there is no owner, or that is not known
	OtherWrites   bool   // another gateway is the owner, and has got far enough to write
	StandbyReady  bool   // this gateway is a ready standby, or is the owner and has seen one
	ConfigDiffers bool   // the owner and its standby have different configurations
	Takeovers     int    // times that this gateway followed another
	Problem       string // what a person should look into, and how
	Blocked       bool   // Problem keeps this gateway from taking the lease
}

var endReasons = [...]string{
	lease.HandedOver:   "this gateway handed the controller over",
	lease.LeftRun:      "the controller left Run",
	lease.Disconnected: "the owner's connection failed",
	lease.Lapsed:       "the owner tag was not renewed in time",
	lease.Overwritten:  "the owner tag was overwritten",
}

// Change is why a tenure began or ended.
type Change struct {
	Reason  string // for people
	Orderly bool   // nothing failed
}

func whyEnded(end lease.End) Change {
	return Change{endReasons[end], end == lease.HandedOver || end == lease.LeftRun}
}

func whyBegun(predecessor lease.Record, isOther bool) Change {
	switch name := text.Printable(predecessor.Name.String()); {
	case !isOther:
		return Change{"no other gateway had the controller", true}
	case predecessor.Released:
		return Change{name + " handed the controller over", true}
	default:
		return Change{name + " stopped renewing the owner tag", false}
	}
}

func (r *run) describe(s lease.Status) Status {
	status := Status{
		Owned: s.Owned, Ready: s.Ready, OtherWrites: s.OtherWrites, StandbyReady: s.StandbyReady, ConfigDiffers: s.ConfigDiffers, Takeovers: s.Takeovers,
		Problem: text.Printable(r.explain(s.Problem, s.Cause)), Blocked: s.Problem.Blocks(),
	}
	if s.Claimed {
		status.Owner = text.Printable(s.Owner.String())
	}
	return status
}

func (r *run) explain(problem lease.Problem, cause error) string {
	const create = "it must be a controller tag of type DINT[8] with External Access Read/Write, which nothing else uses"
	switch problem {
	case lease.TagUnreadable:
		return fmt.Sprintf("nothing is written, because the owner tag %s cannot be read: %s (%v)", r.Owner, create, cause)
	case lease.TagUnwritable:
		return fmt.Sprintf("nothing is written, because the owner tag %s cannot be written: %s (%v)", r.Owner, create, cause)
	case lease.TagInUse:
		return fmt.Sprintf("nothing is written, because the owner tag %s holds values that no gateway wrote; if nothing else uses it, set its eight elements to 0, or else name another tag", r.Owner)
	case lease.NoDuplicateRule:
		return "nothing is written, because the controller granted the owner's connection twice, so it cannot keep two gateways apart; try another Ethernet port or module, or run one gateway without owner"
	case lease.ScansStalled:
		return "this gateway cannot be the owner while its scans are stuck; if that lasts, restart it and report this as a fault in cptgw"
	case lease.TooSlow:
		limit, advice := r.machine.SlowestRead(), "check the network and the controller's load"
		if limit == lease.SlowestReply(r.Timeout) {
			advice += ", or raise timeout on both gateways"
		}
		return fmt.Sprintf("this gateway cannot become the owner, because a read of the owner tag takes over %s; %s", duration.Format(limit), advice)
	case lease.ConnRefused:
		return fmt.Sprintf("this gateway cannot become the owner: %v", cause)
	case lease.ConnStuck:
		return "the last owner has stopped, but the controller still keeps its connection, so no gateway can take over; wait, or restart the Ethernet module, and check the time-out with cptgw doctor --lease"
	case lease.SlowClaim:
		return "a claim of the owner tag did not count, because the controller answered too slowly, or another gateway claimed at the same moment; if that is repeated, check the network and the controller's load"
	case lease.MarkRefused:
		return fmt.Sprintf("the owner cannot see this standby, so it will not drain, and clears its valid tags when it stops: %v", cause)
	case lease.Displaced:
		return fmt.Sprintf("this gateway stopped writing, because something else wrote the owner tag %s; check that no logic or HMI writes it, and that all gateways use one Ethernet module", r.Owner)
	case lease.RuleFailsAcrossRoutes:
		return "the controller granted the owner's connection to two gateways at once, so only the owner tag and the time-out keep them apart; connect all gateways through one Ethernet module"
	}
	return ""
}
