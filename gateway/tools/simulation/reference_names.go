package simulation

import (
	"slices"

	"cptgw/gateway/terms"
)

// isRightlyRefused reports whether a loop may need a name from the scan before.
func (r *reference) isRightlyRefused(m *watched) bool {
	if !m.dest.tag.isName() || m.show().state != terms.StateConfigError {
		return false
	}
	later := m.scan.mappings[slices.Index(m.scan.mappings, m)+1:]
	isRefused := slices.ContainsFunc(r.mappings, func(other *watched) bool { return other.group != nil && slices.Contains(other.causes, m) }) &&
		slices.ContainsFunc(r.mappings, func(other *watched) bool {
			return other.readsName(m.dest) && (m.enable.tag != noTag || !slices.Contains(later, other))
		})
	r.count(nameRefused, isRefused)
	return isRefused || r.isReloading // its plan may have a loop that another controller's has yet to get
}

func (r *reference) countNames(m *watched) {
	for _, writer := range m.writers {
		if writer.dest.tag.isName() {
			r.count(nameInChain, m.dest.tag.isName())
			r.count(nameInCondition, m.enable == writer.dest)
			r.count(nameAcrossScans, m.period != writer.period)
			r.count(nameAcrossControllers, m.controller != writer.controller)
			r.count(nameIntoOverTime, m.isOverTime())
			r.count(nameOfOverTime, writer.isOverTime())
		}
	}
}
