package plan

import (
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// circuits are the mappings in loops that run through several controllers. Each controller is bound by itself, so these
// loops are found from the text of the configuration.
type circuits map[*mapping.Mapping]*circuitMember

type circuitMember struct {
	circuit  string
	feedback []int // which of its Operands bring the loop back from another controller
}

func (m *circuitMember) equal(other *circuitMember) bool {
	return m == other || m != nil && other != nil && m.circuit == other.circuit && slices.Equal(m.feedback, other.feedback)
}

// findCircuits sets the circuits of each job.
func findCircuits(jobs []*Job) {
	var members []*mapping.Mapping
	jobOf := map[*mapping.Controller]*Job{}
	for _, job := range readingEachOther(jobs) {
		for _, t := range job.Tasks {
			for _, m := range t.Mappings {
				if m.Dest != nil && !m.Shadow || m.IsNamed {
					members, jobOf[m.Controller] = append(members, m), job
				}
			}
		}
	}
	// The first nodes of the graph are the mappings. Each tag that they write is a further node.
	var edges []edge
	tags := map[string]int32{}
	for i, m := range members {
		for _, key := range append(spellings(m, drivenOperand(m)), shapeSpellings(m, drivenOperand(m), true)...) {
			if _, known := tags[key]; !known {
				tags[key] = int32(len(members) + len(tags))
			}
			edges = append(edges, edge{tags[key], int32(i)})
		}
	}
	type remoteRead struct {
		edge
		operand int
	}
	var remote []remoteRead
	for i, m := range members {
		for j, operand := range Operands(m) {
			for _, key := range append(spellings(m, operand), shapeSpellings(m, operand, false)...) {
				if tag, written := tags[key]; written {
					edges = append(edges, edge{int32(i), tag})
					if isRemote(m, operand) {
						remote = append(remote, remoteRead{edge{int32(i), tag}, j})
					}
				}
			}
		}
	}
	component := cycles(len(members)+len(tags), edges)
	returns, names := map[int32][]int{}, map[int32]string{}
	for _, read := range remote {
		if m := members[read.from]; together(component, read.from, read.to) {
			returns[read.from], names[component[read.from]] = append(returns[read.from], read.operand), spellings(m, drivenOperand(m))[0]
		}
	}
	for i, m := range members {
		if job, name := jobOf[m.Controller], names[component[i]]; name != "" {
			if job.circuits == nil {
				job.circuits = circuits{}
			}
			job.circuits[m] = &circuitMember{name, returns[int32(i)]}
		}
	}
}

// readingEachOther returns the jobs that are on a cycle of controllers that read each other.
func readingEachOther(jobs []*Job) (found []*Job) {
	numbers := map[string]int32{}
	for i, job := range jobs {
		numbers[strings.ToLower(job.Controller.Name)] = int32(i)
	}
	var edges []edge
	for i, job := range jobs {
		for _, name := range job.Remotes {
			edges = append(edges, edge{int32(i), numbers[name]})
		}
	}
	for i, component := range cycles(len(jobs), edges) {
		if component != None {
			found = append(found, jobs[i])
		}
	}
	return found
}

// shapeSpellings returns the keys that link a Dest to an operand in the same array, where at least one of the two has
// computed subscripts.
func shapeSpellings(m *mapping.Mapping, operand expr.Operand, isDest bool) []string {
	controller, shape := m.Controller.Name, shapeOf(operand.Path)
	if isRemote(m, operand) {
		controller = operand.Controller
	}
	anyElement, computed := strings.ToLower(controller)+" any "+shape, strings.ToLower(controller)+" computed "+shape
	switch {
	case shape == "":
		return nil
	case isDest && operand.Indirect:
		return []string{anyElement, computed}
	case isDest || operand.Indirect:
		return []string{anyElement}
	}
	return []string{computed}
}

// spellings returns a key for each tag that an operand may mean: the controller tag, and the tag in the mapping's program.
func spellings(m *mapping.Mapping, operand expr.Operand) []string {
	if operand.Indirect {
		return []string{strings.ToLower(m.Controller.Name + " " + m.Program + " " + operand.Text)}
	}
	keyIn := func(controller string, path logix.Path) string {
		return strings.ToLower(controller) + "::" + path.WithoutBit().Key()
	}
	if isRemote(m, operand) {
		return []string{keyIn(operand.Controller, operand.Path)}
	}
	keys := []string{keyIn(m.Controller.Name, operand.Path)}
	if inner := operand.Path; m.Program != "" && inner.Program == "" {
		inner.Program = m.Program
		keys = append(keys, keyIn(m.Controller.Name, inner))
	}
	return keys
}
