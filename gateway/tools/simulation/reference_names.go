package simulation

import (
	"slices"

	"cptgw/gateway/terms"
)

// isRightlyRefused reports whether the gateway has refused a $Name with reason: a loop may need its value from the scan
// before, and only a tag can carry that.
func (r *reference) isRightlyRefused(m *watchedMapping) bool {
	if !m.dest.tag.isName() || m.show().state != terms.StateConfigError {
		return false
	}
	later := m.scan.mappings[slices.Index(m.scan.mappings, m)+1:]
	isRefused := slices.ContainsFunc(r.mappings, func(other *watchedMapping) bool { return other.group != nil && slices.Contains(other.dependencies, m) }) &&
		slices.ContainsFunc(r.mappings, func(other *watchedMapping) bool {
			return other.readsName(m.dest) && (m.enable.tag != noTag || !slices.Contains(later, other))
		})
	r.count(nameRefused, isRefused)
	// One controller's plan may have a loop that another controller's plan does not have yet.
	return isRefused || r.isReloading
}

func (r *reference) countNames(m *watchedMapping) {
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
