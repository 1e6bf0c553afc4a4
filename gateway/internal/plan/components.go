package plan

import "math"

// edge says that one node depends on another.
type edge struct{ from, to int32 }

// adjacency lists the edges by the node that they start from.
type adjacency struct {
	first []int32 // for each node, the index in to of its first edge; one more entry ends the last node
	to    []int32
}

func newAdjacency(nodes int, edges []edge) adjacency {
	a := adjacency{make([]int32, nodes+1), make([]int32, len(edges))}
	for _, e := range edges {
		a.first[e.from]++
	}
	for n := range nodes {
		a.first[n+1] += a.first[n]
	}
	for _, e := range edges {
		a.first[e.from]--
		a.to[a.first[e.from]] = e.to
	}
	return a
}

func (a adjacency) of(n int32) []int32 { return a.to[a.first[n]:a.first[n+1]] }

func reversed(edges []edge) []edge {
	turned := make([]edge, len(edges))
	for i, e := range edges {
		turned[i] = edge{e.to, e.from}
	}
	return turned
}

// reach marks the nodes that the starts lead to, the starts included.
func reach(nodes int, edges []edge, starts []int32) []bool {
	a, reached := newAdjacency(nodes, edges), make([]bool, nodes)
	for stack := append([]int32(nil), starts...); len(stack) > 0; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if !reached[n] {
			reached[n], stack = true, append(stack, a.of(n)...)
		}
	}
	return reached
}

// cycles gives the same number to nodes that depend on each other, and None to each node that is on no cycle. It is
// Tarjan's search for strongly connected components.
func cycles(nodes int, edges []edge) []int32 {
	const done = math.MaxInt32
	a, component := newAdjacency(nodes, edges), make([]int32, nodes)
	visited := make([]int32, nodes) // the number of the visit, from 1
	var (
		stack  []int32
		visits int32
		visit  func(n int32) (earliest int32)
	)
	visit = func(n int32) int32 {
		visits++
		own, earliest, depth, returns := visits, visits, len(stack), false
		visited[n], stack = own, append(stack, n)
		for _, next := range a.of(n) {
			returns = returns || next == n
			if visited[next] == 0 {
				earliest = min(earliest, visit(next))
			} else {
				earliest = min(earliest, visited[next])
			}
		}
		if earliest == own {
			for _, member := range stack[depth:] {
				visited[member], component[member] = done, n
				if len(stack) == depth+1 && !returns {
					component[member] = None
				}
			}
			stack = stack[:depth]
		}
		return earliest
	}
	for n := range int32(nodes) {
		if visited[n] == 0 {
			visit(n)
		}
	}
	return component
}

// together reports whether two nodes are on one cycle.
func together(component []int32, a, b int32) bool {
	return component[a] != None && component[a] == component[b]
}
