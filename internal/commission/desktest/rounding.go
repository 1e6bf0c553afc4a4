package desktest

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"cptgw/logix"
)

// lastPlace returns the power of ten of a number's last digit: -1 for 97.5, and 2 for 1.5e3.
func lastPlace(number string) (place int) {
	if e := strings.IndexAny(number, "eE"); e >= 0 {
		place, _ = strconv.Atoi(number[e+1:]) // it has three digits at most
		number = number[:e]
	}
	_, fraction, _ := strings.Cut(number, ".")
	return place - len(fraction)
}

// roundsTo reports whether a value is within half a unit of the last digit of a decimal number.
// A float counts as it is shown and as it is stored, since a person may have gone by either.
func roundsTo(value logix.Value, number string) bool {
	got, place := value.Float64(), lastPlace(number)
	if math.IsNaN(got) || math.IsInf(got, 0) {
		return false
	}
	// Exact arithmetic is too slow for a million rows, so it is used only where float64 does not show a clear match.
	wanted, _ := strconv.ParseFloat(number, 64)
	half, off := math.Pow10(place)/2, math.Abs(got-wanted)
	if noise := (math.Abs(wanted) + half) * 1e-15; off+noise < half {
		return true
	}
	if isWithin(value.String(), number, place) {
		return true
	}
	const allDecimals = 1074 // that a float64 can have
	return value.Type().IsFloat() && off <= 2*half && isWithin(strconv.FormatFloat(got, 'f', allDecimals, 64), number, place)
}

// isWithin reports, in exact arithmetic, whether two decimal numbers differ by at most half a unit of the given place.
func isWithin(value, number string, place int) bool {
	off, _ := new(big.Rat).SetString(value)
	wanted, isNumber := new(big.Rat).SetString(number)
	half, isUnit := new(big.Rat).SetString("5e" + strconv.Itoa(place-1))
	return isNumber && isUnit && off.Abs(off.Sub(off, wanted)).Cmp(half) <= 0
}
