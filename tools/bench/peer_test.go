package bench

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/sim"
	"cptgw/logix"
)

// peer is another client, by the name of its Python package. None comes with cptgw.
type peer string

// folder returns the folder that holds the package, from CPTGW_PYLOGIX or CPTGW_PYCOMM3.
func (p peer) folder(b *testing.B) string {
	variable := "CPTGW_" + strings.ToUpper(string(p))
	folder := os.Getenv(variable)
	if folder == "" {
		b.Skipf("set %s to the folder that holds the package %s", variable, p)
	}
	_, err := os.Stat(filepath.Join(folder, string(p)))
	check(b, err)
	return folder
}

// try takes the cost of a peer's second scan, since the first connects and learns the tags.
// A peer has one request out at a time, so it keeps any period that the controller's work fits into.
func (p peer) try(b *testing.B, tr trial) outcome {
	folder, w := p.folder(b), tr.workload()
	w.Speed = sim.Speed{SmallPackets: tr.Speed.SmallPackets} // no need to wait for what is not measured
	c, err := w.newController(0, sim.Start)
	check(b, err)
	defer c.Close()
	scan, stop := p.start(b, folder, jobFor(c.Addr(), tr))
	defer stop()
	scan()

	const raw, result = 2, 2*6.25 + 4
	check(b, c.move(logix.Real(raw)))
	results := 0
	c.OnWrite(func(write sim.Write) {
		if write.New == logix.Real(result) && write.New != write.Old {
			results++
		}
	})
	c.SetSpeed(tr.Speed)
	before := c.Stats()
	scan()
	o := outcomeOf(before, c.Stats(), w.Period)
	o.IsKept = o.Busy <= 1
	if !tr.Task.IsFalse && results != tr.Mappings {
		b.Fatalf("%s wrote %d right results of %d", p, results, tr.Mappings)
	}
	expectNoViolations(b, c)
	return o
}

// job is the first line that the driver reads.
type job struct {
	Address                       string
	Elements                      int      // of each array; 0 for tags of their own
	Enables, Raws, Offsets, Dests []string // one for each rung, or none
}

func jobFor(address string, tr trial) job {
	j, w, r := job{Address: address}, tr.workload(), tr.Task.Rung
	if r.IsArray {
		j.Elements, w.Mappings = tr.Mappings, 1
	}
	names := func(pattern string) []string {
		if pattern == "" {
			return nil
		}
		return w.numbered(pattern, 0)
	}
	j.Enables, j.Raws, j.Offsets, j.Dests = names(r.Enable), names(r.Raw), names(r.Offset), names(r.Dest)
	return j
}

func (p peer) start(b *testing.B, folder string, j job) (scan, stop func()) {
	driver := exec.Command("python3", filepath.Join("testdata", "peer.py"), string(p))
	driver.Env = append(os.Environ(), "PYTHONPATH="+folder)
	driver.Stderr = os.Stderr
	stdin, err := driver.StdinPipe()
	check(b, err)
	stdout, err := driver.StdoutPipe()
	check(b, err)
	check(b, driver.Start())
	check(b, json.NewEncoder(stdin).Encode(j))
	answers := bufio.NewScanner(stdout)
	scan = func() {
		if _, err := fmt.Fprintln(stdin); err != nil || !answers.Scan() {
			b.Fatalf("%s ended before its scan did", p)
		}
	}
	return scan, func() {
		stdin.Close()
		check(b, driver.Wait())
	}
}
