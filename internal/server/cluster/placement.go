package cluster

import (
	"crypto/sha256"
	"encoding/binary"
	"strings"

	"cptgw/mapping"
)

// group is a set of controllers that read each other's tags or results, and so go to one gateway.
type group struct {
	key         string // the first of their names in alphabetical order, in lower case
	controllers []string
}

// groupsOf returns the groups in the order of the configuration.
func groupsOf(config *mapping.Config) []group {
	// Each name leads, in one or more steps, to the least name of its group.
	lesser := map[string]string{}
	keyOf := func(name string) string {
		name = strings.ToLower(name)
		for lesser[name] != "" {
			name = lesser[name]
		}
		return name
	}
	for _, m := range config.Mappings {
		for operand := range m.Sources() {
			other := operand.Controller
			if named := m.Named(operand); named != nil {
				other = named.Controller.Name
			}
			if a, b := keyOf(m.Controller.Name), keyOf(other); other != "" && a != b {
				lesser[max(a, b)] = min(a, b)
			}
		}
	}
	var groups []group
	places := map[string]int{}
	for _, c := range config.Controllers {
		key := keyOf(c.Name)
		if _, known := places[key]; !known {
			places[key], groups = len(groups), append(groups, group{key: key})
		}
		groups[places[key]].controllers = append(groups[places[key]].controllers, c.Name)
	}
	return groups
}

// rank counts the members that come before node for a group, by rendezvous
// hashing. The order of two members does not depend on the others, so one that
// comes or goes moves only its own share.
func rank(members []member, node, groupKey string) (before int) {
	own := weight(node, groupKey)
	for _, m := range members {
		if !m.Draining && weight(m.Node, groupKey) > own {
			before++
		}
	}
	return before
}

// weight is a gateway's score for a group. It must never change, or gateways of two versions would disagree.
func weight(node, groupKey string) uint64 {
	sum := sha256.Sum256([]byte(node + "\x00" + groupKey))
	return binary.BigEndian.Uint64(sum[:])
}
