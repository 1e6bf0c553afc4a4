package cip

import (
	"testing"

	"cptgw/internal/base/wire"
)

func TestNamesWithOneHashStayApart(t *testing.T) {
	var table symbolTable
	_, hash := table.search("Level")
	table.add(wire.Symbol{Name: []byte("Speed"), Instance: 1})
	table.byHash[hash] = 0 // as if Speed had the hash of Level
	if s, _ := table.search("Level"); s != nil {
		t.Fatalf("Level was found as %s", table.nameOf(s))
	}
	table.add(wire.Symbol{Name: []byte("Level"), Instance: 2})
	table.add(wire.Symbol{Name: []byte("LEVEL"), Instance: 3})
	for name, want := range map[string]uint32{"speed": 1, "lEVEL": 2} {
		if s, _ := table.search(name); s == nil || s.instance != want {
			t.Errorf("%s is %+v, want instance %d", name, s, want)
		}
	}
}
