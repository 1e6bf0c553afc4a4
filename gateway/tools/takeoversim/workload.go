package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// workload is what the gateways compute: tags in the controller, and the scans that read and write them.
type workload interface {
	// start returns the scans of a gateway that has just started on a host, and has that clock.
	start(host int, clock func() time.Time) scans
	// runLadder lets the controller's own logic change tags. It is called now and
	// then, and whenever the controller enters or leaves Run.
	runLadder(running bool)
	// editConfig changes the configuration, which each gateway loads at its next start or reload.
	editConfig()
	// check returns the first promise that was broken. It is called after each episode.
	check() error
}

// scans is one gateway's side of a workload.
type scans interface {
	// run is for one tenure. It returns when that has ended, or is finishing and the last write is answered.
	run(*asOwner)
	// standBy is for the time between tenures. It may return at once, and must when a tenure begins.
	standBy(*asStandby)
	// instruct fills in what the scans know of the lease's conditions.
	instruct(*lease.Conditions)
	// polled follows each read of the owner tag.
	polled(running bool)
	// reload loads the latest configuration.
	reload()
	// end follows the end of the process.
	end(inOrder bool)
}

// scan is the thread that runs one workload's scans for the life of the process.
func (p *process) scan(t *thread, scans scans) {
	var last *tenure
	for {
		standby := &asStandby{p, t, last}
		scans.standBy(standby)
		t.await(p.time().Add(forever), standby.isOver)
		last = p.tenure
		p.scanning++
		scans.run(&asOwner{last, t})
		p.scanning--
		p.keeper.wake()
	}
}
