package cip

import (
	"strings"
	"testing"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

func TestFamilyOf(t *testing.T) {
	for _, test := range []struct {
		name   string
		code   uint16
		family logix.Family
		says   string // in the warning, or in the error if there is no family
	}{
		{"1756-L73/B LOGIX5573", 0, logix.Family5570, ""},
		{"1756-L72S/B LOGIX5572SAFETY", 0, logix.Family5570, ""},
		{"1769-L24ER-QB1B/A LOGIX5324ER", 0, logix.Family5570, ""},
		{"1769-L33ERMS", 0, logix.Family5570, ""},
		{"1756-L84E/B", 0, logix.Family5580, ""},
		{"1756-L81ES/B", 0, logix.Family5580, ""},
		{"5069-L306ER/A", 0, logix.Family5580, ""},
		{"5069-L3100ERMS2/B", 0, logix.Family5580, ""},
		{"5069-L46ERMW", 0, logix.Family5580, ""},
		{"1756-L915TS", 0, logix.Family5580, ""},
		{"1756-L980TPSXT/A", 0, logix.Family5580, ""},
		{"5034-L9020TS/A", 0, logix.Family5580, "is a 5390"},
		{"5034-L9010TNSXT", 149, logix.Family5580, "assumed"},
		{"1756-L61/B LOGIX5561", 0, logix.Family5570, "older"},
		{"1769-L35E/A LOGIX5335E", 0, logix.Family5570, "older"},
		{"1769-L23E-QB1", 0, logix.Family5570, "older"},
		{"Renamed", 166, logix.Family5580, ""},
		{"Renamed", 149, logix.Family5570, ""},
		{"1756-L7100", 0, 0, "set family"},
		{"Emulator\x1b[2J", 53, 0, `Emulator\x1b[2J (product code 53)`},
		{"2080-LC20-20QWB", 180, 0, "Micro800"},
		{"1756-L8SP/B", 171, 0, "safety partner"},
	} {
		family, says, err := familyOf(wire.Identity{Vendor: 1, DeviceType: 0x0E, ProductCode: test.code, Name: test.name}, 0)
		if err != nil {
			says = err.Error()
		}
		if family != test.family || (err != nil) != (family == 0) || !strings.Contains(says, test.says) || test.says == "" && says != "" {
			t.Errorf("%q: got %v, %q; want %v, %q", test.name, family, says, test.family, test.says)
		}
	}
}

func TestAnEthernetModuleIsNoControllerWhateverTheFamily(t *testing.T) {
	_, _, err := familyOf(wire.Identity{Vendor: 1, DeviceType: 0x0C, ProductCode: 166, Name: "1756-EN2T/D"}, logix.Family5580)
	if err == nil || !strings.Contains(err.Error(), "set the slot or path to that of the CPU") {
		t.Errorf("error = %v", err)
	}
}
