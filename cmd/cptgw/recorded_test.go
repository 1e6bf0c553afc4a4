package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func TestRunOnTheTagListOfARealController(t *testing.T) {
	root := testkit.Corpus(t)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	recorded, err := os.Open(filepath.Join(root, "wire", "l23e-tags.json"))
	must(err)
	defer recorded.Close()
	list, err := sim.ReadTagList(recorded)
	must(err)
	plc, err := sim.Start(sim.Config{TagList: list, Family: logix.Family5570, Model: "1769-L23E-QBFC1", Quirks: sim.Quirks{Firmware: 20}})
	must(err)
	defer plc.Close()
	must(plc.Set("Local:1:I.Data", logix.Int(logix.INT, 21)))
	file := filepath.Join(t.TempDir(), "cptgw.yaml")
	const config = "controllers: [{name: l23e, address: '%s'}]\nmappings: [{dest: 'write_udt2.reals[0]', expression: 'Local:1:I.Data * 2'}]\n"
	must(os.WriteFile(file, fmt.Appendf(nil, config, plc.Addr()), 0o600))

	run := launch(t, "run", "--config", file, "--listen", "127.0.0.1:0")
	waitUntil(t, "the result is written", func() bool {
		result, _ := plc.Get("write_udt2.reals[0]")
		return result == logix.Real(42)
	})
	run.stop(0)
}
