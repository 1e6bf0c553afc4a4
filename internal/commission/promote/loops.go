package promote

import (
	"slices"

	"cptgw/internal/commission"
	"cptgw/mapping"
)

// inLoops marks the mappings whose result comes back to their own expression, directly or through other
// mappings. It finds the strongly connected components of the graph of Dests, by Tarjan's algorithm.
func inLoops(mappings []*mapping.Mapping) []bool {
	type node struct {
		sources    []*node
		order, low int // 0 until visited
		component  *node
	}
	dests, nodes := destsOf(mappings), map[commission.Tag]*node{}
	for _, dest := range dests {
		nodes[dest] = &node{}
	}
	sources := make([][]*node, len(mappings))
	for i, m := range mappings {
		for _, operand := range m.Expression.Operands() {
			if source := nodes[tagAmong(nodes, m, operand)]; source != nil {
				sources[i] = append(sources[i], source)
			}
		}
		nodes[dests[i]].sources = append(nodes[dests[i]].sources, sources[i]...)
	}
	var (
		visit   func(*node)
		stack   []*node
		visited int
	)
	visit = func(n *node) {
		visited++
		n.order, n.low = visited, visited
		depth := len(stack)
		stack = append(stack, n)
		for _, source := range n.sources {
			if source.order == 0 {
				visit(source)
			}
			if source.component == nil {
				n.low = min(n.low, source.low)
			}
		}
		if n.low == n.order {
			for _, member := range stack[depth:] {
				member.component = n
			}
			stack = stack[:depth]
		}
	}
	loops := make([]bool, len(mappings))
	for i, dest := range dests {
		n := nodes[dest]
		if n.order == 0 {
			visit(n)
		}
		loops[i] = slices.ContainsFunc(sources[i], func(source *node) bool { return source.component == n.component })
	}
	return loops
}
