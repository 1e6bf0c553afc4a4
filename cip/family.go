package cip

import (
	"fmt"
	"regexp"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

var safetyPartner = regexp.MustCompile(`^1756-L[78]?SP`)

// familyOf returns the rules that a device computes by, and a warning if they are assumed.
func familyOf(id wire.Identity, override logix.Family) (family logix.Family, warning string, err error) {
	name := text.Printable(id.Name)
	switch {
	case strings.HasPrefix(id.Name, "2080-"):
		return 0, "", fmt.Errorf("%s is a Micro800, which has no CPT instruction and no Logix tag services; use a ControlLogix or CompactLogix", name)
	case safetyPartner.MatchString(id.Name):
		return 0, "", fmt.Errorf("%s is a safety partner; use the slot of the primary controller, to its left", name)
	case id.Vendor != wire.VendorRockwell && override != 0:
		return override, fmt.Sprintf("%s is from vendor %d, not Rockwell; it is taken for a controller with the %s rules, as family says", name, id.Vendor, override), nil
	case id.Vendor != wire.VendorRockwell:
		return 0, "", fmt.Errorf("%s (vendor %d, device type %d) is not a Logix controller; check the address and the slot or path, or set family if it serves tags as one does", name, id.Vendor, id.DeviceType)
	case id.DeviceType != wire.DeviceController:
		return 0, "", fmt.Errorf("%s (vendor %d, device type %d) is not a Logix controller; set the slot or path to that of the CPU", name, id.Vendor, id.DeviceType)
	}
	switch family, warning = catalog.Family(id.Name, id.ProductCode); {
	case override != 0 && family != 0 && override != family:
		return override, fmt.Sprintf("family is set to the %s rules, and %s has the %s rules; unless that is meant, remove family", override, name, family), nil
	case override != 0:
		return override, "", nil
	case family == 0:
		return 0, "", fmt.Errorf("the model %s (product code %d) is not one that cptgw knows; set family to 5570 or 5580", name, id.ProductCode)
	}
	return family, warning, nil
}
