package catalog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
)

const older = "is older than the 5370 and 5570"

type model struct {
	number  *regexp.Regexp
	codes   [][2]uint16 // ranges of product codes
	family  logix.Family
	assumed string // why the family is no more than an assumption
}

var models = []model{
	{
		number: regexp.MustCompile(`^(1756-L7[1-5]|1769-L[123]\dER)([A-Z]|\b)`),
		codes:  [][2]uint16{{92, 96}, {106, 110}, {147, 156}, {158, 158}, {176, 178}, {233, 234}, {255, 258}},
		family: logix.Family5570,
	},
	{
		number: regexp.MustCompile(`^(1756-L8[1-5]E|5069-L3\d{2,3}ER|5069-L4\d{1,3}ER)`),
		codes:  [][2]uint16{{164, 168}, {186, 186}, {188, 190}, {192, 196}, {201, 205}, {211, 214}, {216, 226}, {228, 231}, {235, 250}, {282, 286}, {290, 293}},
		family: logix.Family5580,
	},
	// The 5590 computes as the 5580 does (Logix 5000 Controllers Design Considerations, chapter 1).
	{number: regexp.MustCompile(`^1756-L9\d\dT`), family: logix.Family5580},
	{
		number:  regexp.MustCompile(`^5034-L9\d{3}T`),
		family:  logix.Family5580,
		assumed: "is a 5390, newer than the 5380 and 5580",
	},
	{
		number:  regexp.MustCompile(`^(1756-L(1|55|6\d)|1769-L(23|3[125])|1768-L4\d)([A-Z]|\b)`),
		codes:   [][2]uint16{{51, 51}, {54, 57}, {64, 65}, {67, 68}, {72, 72}, {74, 74}, {76, 80}, {85, 89}, {101, 102}},
		family:  logix.Family5570,
		assumed: older,
	},
	// Names that only exports have.
	{number: regexp.MustCompile(`^EMULATE 5580`), family: logix.Family5580},
	{number: regexp.MustCompile(`^EMULATE 5570`), family: logix.Family5570},
	{number: regexp.MustCompile(`^(1789-L|1794-L|EMULATOR$|POWERFLEX)`), family: logix.Family5570, assumed: older},
}

// Family returns the rules that a model computes by, or 0 if it is not known,
// and a warning if they are assumed. It trusts the name before the product
// code, which may be 0.
func Family(name string, code uint16) (family logix.Family, warning string) {
	i := slices.IndexFunc(models, func(k model) bool { return k.number.MatchString(strings.ToUpper(name)) })
	if i < 0 {
		i = slices.IndexFunc(models, func(k model) bool {
			return slices.ContainsFunc(k.codes, func(codes [2]uint16) bool { return codes[0] <= code && code <= codes[1] })
		})
	}
	if i < 0 {
		return 0, ""
	}
	if models[i].assumed != "" {
		warning = fmt.Sprintf("%s %s, and is assumed to compute as they do", text.Printable(name), models[i].assumed)
	}
	return models[i].family, warning
}
