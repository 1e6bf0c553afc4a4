package cip

import (
	"slices"

	"cptgw/internal/base/wire"
)

// Abilities is what a target offers, as the last successful Load found it.
type Abilities struct {
	PacketSize  int // of each connection, in bytes
	Connections int

	ChangeCheck    bool // the target reports when its project changes
	TagList        bool
	ExternalAccess bool // the tag list gives each tag's External Access
	Batching       bool // the target takes Multiple Service Packets
}

// Abilities returns what the target offers. Before Load it knows only the connections.
func (c *Client) Abilities() Abilities {
	a := Abilities{PacketSize: c.size + wire.SequenceSize, Connections: len(c.conns)}
	if p := c.project.Load(); p != nil {
		a.ChangeCheck, a.Batching = p.stamp != nil, p.batching
		a.TagList, a.ExternalAccess = p.attributes != nil, slices.Contains(p.attributes, wire.SymbolAttrAccess)
	}
	return a
}

// Topic is what a warning is about.
type Topic uint8

// Every warning of Dial and Load has one of these.
const (
	AboutIdentity Topic = iota + 1 // the model, the family or the project's name
	AboutConnections
	AboutMode
	AboutChanges
	AboutTagList
	AboutBatching
)

type warning struct {
	about Topic
	text  string
}

// Warnings returns the warnings on one topic from the last successful Load. Before Load, only
// AboutConnections has any.
func (c *Client) Warnings(about Topic) (texts []string) {
	warnings := c.warnings
	if p := c.project.Load(); p != nil {
		warnings = p.warnings
	}
	for _, w := range warnings {
		if w.about == about {
			texts = append(texts, w.text)
		}
	}
	return texts
}
