// Package plant is a small simulated bottling line: a filler and a case packer
// whose values move.
package plant

import (
	_ "embed"
	"errors"
	"strings"
	"sync"
	"time"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

const tick = 100 * time.Millisecond

// FillerProject is the name of the project in the filler.
const FillerProject = "Filler"

// Machine is a simulated controller with its logic running.
type Machine struct {
	*sim.Controller
	stop    chan struct{}
	running sync.WaitGroup
}

// StartFiller serves the filler, whose tags suit either family.
func StartFiller(config sim.Config) (*Machine, error) {
	config.Project = FillerProject
	return start(config, fillerTags, scanFiller)
}

// StartPacker serves the case packer, which is a 5580.
func StartPacker(config sim.Config) (*Machine, error) {
	config.Project, config.Family = "Packer", logix.Family5580
	return start(config, packerTags, scanPacker)
}

// start serves a controller with these tags, and runs logic at every tick. It runs logic once before
// it returns, so that the tags have values.
func start(config sim.Config, tags []string, logic func(set setter, seconds float64)) (*Machine, error) {
	var err error
	if config.Tags, err = sim.Declare(tags...); err != nil {
		return nil, err
	}
	controller, err := sim.Start(config)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	scan := func() (err error) {
		controller.Update(func(tx *sim.Tx) {
			logic(func(tag string, v logix.Value) { err = errors.Join(err, tx.Set(tag, v)) }, time.Since(began).Seconds())
		})
		return err
	}
	if err := scan(); err != nil {
		controller.Close()
		return nil, err
	}
	m := &Machine{Controller: controller, stop: make(chan struct{})}
	m.running.Go(func() {
		ticker := time.NewTicker(tick)
		defer ticker.Stop()
		for {
			select {
			case <-m.stop:
				return
			case <-ticker.C:
				_ = scan() // it cannot fail, since the first scan set the same tags
			}
		}
	})
	return m, nil
}

// Close stops the logic and the controller.
func (m *Machine) Close() error {
	close(m.stop)
	m.running.Wait()
	return m.Controller.Close()
}

//go:embed demo.yaml
var demo string

// Config returns the demo's mappings for a filler and a packer at these addresses.
func Config(filler, packer string) (*mapping.Config, error) { return config(filler, packer, "") }

// PairConfig is Config for two gateways that take turns.
func PairConfig(filler, packer string) (*mapping.Config, error) {
	return config(filler, packer, ", owner: GW_Owner")
}

func config(filler, packer, moreKeys string) (*mapping.Config, error) {
	addresses := strings.NewReplacer("'FILLER_ADDRESS'", "'"+filler+"'"+moreKeys, "'PACKER_ADDRESS'", "'"+packer+"'"+moreKeys)
	return mapping.Parse("demo.yaml", strings.NewReader(addresses.Replace(demo)))
}
