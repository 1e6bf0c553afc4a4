package mapping

import (
	"go.yaml.in/yaml/v3"
)

// aliasCounter walks each parsed piece. It checks the limits on anchors and aliases without expanding any. It also corrects
// each node's line number for the lines that parsePieces put between the pieces.
type aliasCounter struct {
	*loader
	addedLines int
	sizes      map[*yaml.Node]int // expanded bytes of each anchored node
	expanded   int                // bytes so far
	anchored   int                // nodes so far
}

// measure walks the nodes under n. IsKept is true under an anchor, where the parser keeps the nodes for later aliases.
func (c *aliasCounter) measure(n *yaml.Node, isKept bool) {
	if c.stopped {
		return
	}
	n.Line -= c.addedLines
	before := c.expanded
	if n.Kind == yaml.AliasNode {
		size, isComplete := c.sizes[n.Alias]
		if !isComplete {
			c.abort(c.problemAt(n.Line, n.Column, "*%s stands inside the value that &%[1]s names, so it never ends; remove it", abridged(n.Value)))
		}
		if c.expanded += size; c.expanded > maxFileBytes {
			c.abort(c.problemAt(n.Line, n.Column, "with its aliases written out, the file is larger than the limit of %d MiB; use fewer or smaller aliases", maxFileBytes>>20))
		}
		return
	}
	if isKept = isKept || n.Anchor != ""; isKept {
		if c.anchored++; c.anchored > maxAnchored {
			c.abort(c.problemAt(n.Line, n.Column, "anchors (&name) cover more than %d keys and values; remove those that no alias uses", maxAnchored))
		}
	}
	c.expanded += len(n.Value) + 1
	for _, child := range n.Content {
		c.measure(child, isKept)
	}
	if n.Anchor != "" {
		c.sizes[n] = c.expanded - before
	}
}
