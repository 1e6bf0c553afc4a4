package plan

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"cptgw/logix"
	"cptgw/mapping"
)

// inputModule is everyTag, with a fault bit for each element of an array.
type inputModule struct{ everyTag }

func (m inputModule) Lookup(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	found, err := m.everyTag.Lookup(ctx, paths)
	for i, path := range paths {
		if subscripts := path.Subscripts(); len(subscripts) > 0 {
			fault := logix.Path{Segments: []logix.Segment{{Name: fmt.Sprint("Fault", subscripts[0])}}}
			found[i].FaultBits = []logix.FaultBit{{Tag: logix.Tag{Path: fault, Type: logix.BOOL}}}
		}
	}
	return found, err
}

func TestAChannelHasOneGuardHoweverManyMappingsReadItsModule(t *testing.T) {
	config, err := mapping.Parse("test.yaml", strings.NewReader(`
controllers: [{name: a, address: 192.0.2.1}]
mappings:
  - {dest: A, expression: 'Channels[I]'}
  - {dest: B, expression: 'Channels[J] + Channels[K]'}
`))
	if err != nil {
		t.Fatal(err)
	}
	bound, err := Bind(t.Context(), inputModule{}, Request{Job: Arrange(config)[0], Identity: logix.Identity{Family: logix.Family5580}})
	if err != nil {
		t.Fatal(err)
	}
	var counts []int
	for _, in := range bound.Plan.Scans[0].Inputs {
		if in.array() != nil {
			counts = append(counts, len(in.Special.Guards))
		}
	}
	if want := []int{10, 10, 10}; !slices.Equal(counts, want) {
		t.Errorf("the operands have %v guards, want %v", counts, want)
	}
}
