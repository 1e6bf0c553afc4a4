package plant

import (
	"testing"

	"cptgw/logix"
)

// The demo promises a line that runs, stops and changes recipe, and whose values stay believable.
func TestAnHourOfTheLine(t *testing.T) {
	tags := map[string]float64{}
	set := func(tag string, value logix.Value) { tags[tag] = value.Float64() }
	stopped, pallets, recipes := 0, 0, map[float64]bool{}
	for second := range 3600 {
		wasDone := tags["Pallet_Done"]
		scanFiller(set, float64(second))
		scanPacker(set, float64(second))
		if mA := tags["Local:1:I.Ch0Data"]; mA < 4 || mA > 20 {
			t.Fatalf("at %d s the level is %g mA", second, mA)
		}
		if onConveyor := tags["Line.Good"] - tags["Bottles_Packed"]; onConveyor < 0 || onConveyor > conveyorSeconds*bottlesPerSecond {
			t.Fatalf("at %d s the conveyor has %g bottles", second, onConveyor)
		}
		if tags["Line.Speed_BPM"] == 0 {
			stopped++
		}
		if tags["Pallet_Done"] > wasDone {
			pallets++
		}
		recipes[tags["RecipeNo"]] = true
	}
	if stopped != 600 || pallets < 200 || len(recipes) != 3 {
		t.Errorf("%d s stopped, %d pallets and the recipes %v", stopped, pallets, recipes)
	}
}
