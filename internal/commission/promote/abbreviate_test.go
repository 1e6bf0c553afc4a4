package promote

import "testing"

func TestAbbreviate(t *testing.T) {
	for name, want := range map[string]string{
		"MainProgram_Litres":                         "MainProgram_Litres",
		"MainProgram_Reactor_Temp_Average":           "MainProgra_Reacto_Temp_Average",
		"North_Pasteuriser_HoldingTemperatureA":      "North_Pasteur_HoldingTemperatA",
		"CONVEYOR12_ACCUMULATION_PERCENTAGE_2":       "CONVEYOR12_ACCUMULA_PERCENTA_2",
		"Area1_Unit2_Cell3_Line4_Tank5_Pump6_Flow_7": "Uni2_Cel3_Lin4_Tan5_Pum6_Flo_7",
		"T123456789012345678901234567890123_2":       "6789012345678901234567890123_2",
	} {
		if got := abbreviate(name, maxStem); got != want {
			t.Errorf("%s gives %s, want %s", name, got, want)
		}
	}
}
