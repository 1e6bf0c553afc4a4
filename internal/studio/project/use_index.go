package project

import "hash/maphash"

// useIndex finds the instructions that write a place, or in [Reads] those that read it. It is a tree with a node for
// each step of a [Place], so that a search does not grow with the number of uses of other parts of the same tag.
// Nodes and entries refer to each other by number, which keeps it small; 0 is the root, and also "none".
type useIndex struct {
	edges   map[uint64]int32 // the child node, by the hash that edge gives
	nodes   []useNode
	entries []useEntry
}

var edgeSeed = maphash.MakeSeed()

// edge hashes a node and a step, which takes under half the memory of keeping both
// as the key. A collision could only add a writer to a note or a warning.
func edge(parent int32, step string) uint64 {
	const spread = 0x9E3779B97F4A7C15 // odd, so that no two parents give one product
	return maphash.String(edgeSeed, step) + uint64(parent)*spread
}

type useNode struct{ child, sibling, firstEntry, lastEntry int32 }

func newUseIndex() *useIndex {
	return &useIndex{edges: map[uint64]int32{}, nodes: make([]useNode, 1), entries: make([]useEntry, 1)}
}

func (x *useIndex) add(used Place, entry useEntry) {
	if used == nil {
		return
	}
	var node int32
	for _, step := range used[:min(len(used), maxNesting)] {
		child := x.edges[edge(node, step)]
		if child == 0 {
			child = int32(len(x.nodes))
			x.nodes = append(x.nodes, useNode{sibling: x.nodes[node].child})
			x.nodes[node].child, x.edges[edge(node, step)] = child, child
		}
		node = child
	}
	at, number := &x.nodes[node], int32(len(x.entries))
	x.entries = append(x.entries, entry)
	if at.lastEntry == 0 {
		at.firstEntry = number
	} else {
		x.entries[at.lastEntry].next = number
	}
	at.lastEntry = number
}

// search yields the uses that overlap a place. It stops and returns false as soon as yield returns false.
func (x *useIndex) search(sought Place, seen visits, yield func(use) bool) bool {
	var walk func(node int32, rest Place) bool
	walk = func(node int32, rest Place) bool {
		for i := x.nodes[node].firstEntry; i != 0; i = x.entries[i].next {
			if !x.entries[i].report(sought, seen, yield) {
				return false
			}
		}
		if len(rest) == 0 || rest[0] == anyElement || rest[0] == anyBit {
			for child := x.nodes[node].child; child != 0; child = x.nodes[child].sibling {
				if !walk(child, rest[min(1, len(rest)):]) {
					return false
				}
			}
			return true
		}
		for _, step := range [...]string{rest[0], wildcard(rest[0])} {
			if child := x.edges[edge(node, step)]; child != 0 && !walk(child, rest[1:]) {
				return false
			}
		}
		return true
	}
	return walk(0, sought)
}
