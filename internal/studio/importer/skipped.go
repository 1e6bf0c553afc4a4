package importer

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
)

// Limits that keep the reason of one CPT readable.
const (
	maxReasons        = 5
	maxReasonBytes    = 1000
	maxNamedInstances = 20
)

// skippedInstances lists the instances for which an Add-On's CPT was left out, grouped by reason.
type skippedInstances struct {
	groups []skippedGroup
	others int // how many instances have a reason beyond the first maxReasons
}

type skippedGroup struct {
	reason    string
	instances []string
	more      int // how many instances there are beyond maxNamedInstances
}

func (o *skippedInstances) add(instance string, err error) {
	// Without the instance's name, most instances have the same reason.
	o.addGroup(skippedGroup{reason: text.Clip(strings.ReplaceAll(err.Error(), instance+".", ""), maxReasonBytes), instances: []string{abridge(instance)}})
}

func (o *skippedInstances) merge(other *skippedInstances) {
	if other != nil {
		for _, group := range other.groups {
			o.addGroup(group)
		}
		o.others += other.others
	}
}

func (o *skippedInstances) addGroup(group skippedGroup) {
	i := slices.IndexFunc(o.groups, func(g skippedGroup) bool { return g.reason == group.reason })
	switch {
	case i < 0 && len(o.groups) == maxReasons:
		o.others += len(group.instances) + group.more
		return
	case i < 0:
		i, o.groups = len(o.groups), append(o.groups, skippedGroup{reason: group.reason})
	}
	into := &o.groups[i]
	into.more += group.more
	for _, instance := range group.instances {
		switch {
		case slices.Contains(into.instances, instance):
		case len(into.instances) == maxNamedInstances:
			into.more++
		default:
			into.instances = append(into.instances, instance)
		}
	}
}

func (o *skippedInstances) String() string {
	var parts []string
	for _, group := range o.groups {
		instances := strings.Join(group.instances, ", ")
		if group.more > 0 {
			instances += fmt.Sprintf(" and %d more", group.more)
		}
		parts = append(parts, "for "+instances+": "+group.reason)
	}
	if o.others > 0 {
		parts = append(parts, fmt.Sprintf("for %d more instances: other reasons, which show once these are mended", o.others))
	}
	return strings.Join(parts, ". And ")
}
