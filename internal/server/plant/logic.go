package plant

import (
	"fmt"
	"math"

	"cptgw/logix"
)

// The line runs, then stops for a change of recipe.
const (
	runSeconds       = 50
	cycleSeconds     = 60
	bottlesPerSecond = 4
	bottlesAtStart   = 12_000
	bottlesPerPallet = 48
	conveyorSeconds  = 9 // from the filler to the packer
)

type setter func(tag string, value logix.Value)

var fillerTags = []string{
	"module AB:1756_IF8_Float:I:0 Ch0Data:REAL Ch1Data:REAL",
	"Local:1:I AB:1756_IF8_Float:I:0",
	"type TankData Level_Pct:REAL Litres:REAL Minutes_Left:DINT Level_OK:BOOL",
	"Tank TankData",
	"type LineData Running:BOOL Yield_OK:BOOL Speed_BPM:DINT Good:DINT Rejects:DINT Yield:REAL",
	"Line LineData",
	"type RecipeData Volume_mL:REAL",
	"Recipe RecipeData[3]",
	"RecipeNo DINT",
	"Flow_LPM REAL",
	"type BatchData Litres:REAL Last_Litres:REAL Litres_OK:BOOL",
	"Batch BatchData",
	"GW_Heartbeat DINT",
	"GW_Owner DINT[8]",
	"Program:Pasteuriser.Temp_F REAL",
	"Program:Pasteuriser.Temp_C REAL",
}

var packerTags = []string{
	"Bottles_Packed LINT",
	"On_Conveyor DINT",
	"Power_kW REAL",
	"Energy_kWh LREAL",
	"Pallet_Done BOOL",
	"Pallets UDINT",
	"GW_Heartbeat DINT",
	"GW_Owner DINT[8]",
}

func isRunning(seconds float64) bool { return math.Mod(seconds, cycleSeconds) < runSeconds }

// filled counts all bottles up to a time.
func filled(seconds float64) int64 {
	cycles := math.Floor(seconds / cycleSeconds)
	return bottlesAtStart + int64(bottlesPerSecond*(cycles*runSeconds+min(seconds-cycles*cycleSeconds, runSeconds)))
}

func rejected(seconds float64) int64 { return filled(seconds)/40 + filled(seconds)/97 }

func wave(seconds, period float64) float64 { return math.Sin(2 * math.Pi * seconds / period) }

func scanFiller(set setter, seconds float64) {
	speed := 0.0
	if isRunning(seconds) {
		speed = 60*bottlesPerSecond + 6*wave(seconds, 13)
	}
	set("Line.Running", logix.Bool(isRunning(seconds)))
	set("Line.Speed_BPM", logix.Dint(int32(speed)))
	set("Line.Good", logix.Dint(int32(filled(seconds)-rejected(seconds))))
	set("Line.Rejects", logix.Dint(int32(rejected(seconds))))
	set("Local:1:I.Ch0Data", logix.Real(float32(13+4*wave(seconds, 47)+0.05*wave(seconds, 1.7))))
	set("Local:1:I.Ch1Data", logix.Real(float32(9+0.4*wave(seconds, 19))))
	volumes := [...]float32{500, 330, 750}
	for i, volume := range volumes {
		set(fmt.Sprintf("Recipe[%d].Volume_mL", i), logix.Real(volume))
	}
	set("RecipeNo", logix.Dint(int32(int64(seconds/cycleSeconds)%int64(len(volumes)))))

	// A rung that the controller still computes, for a mapping to shadow.
	fahrenheit := float32(162 + 1.5*wave(seconds, 23))
	set("Program:Pasteuriser.Temp_F", logix.Real(fahrenheit))
	set("Program:Pasteuriser.Temp_C", logix.Real(float32(fahrenheit-32)/1.8))
}

func scanPacker(set setter, seconds float64) {
	earlier := seconds - conveyorSeconds
	packed, power := filled(earlier)-rejected(earlier), 3.0
	if isRunning(seconds) {
		power = 18 + 2.5*wave(seconds, 11)
	}
	set("Bottles_Packed", logix.Int(logix.LINT, packed))
	set("Power_kW", logix.Real(float32(power)))
	set("Pallet_Done", logix.Bool(packed%bottlesPerPallet >= bottlesPerPallet/2))
}
