package project

import (
	"cmp"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
)

// moduleReader gives a module's tags the names that Logix does: Parent:Slot:I
// in a chassis, and Name:I on a network.
type moduleReader struct {
	l5xReader
	name, parent string
	slot         string // "" on a network
}

func (r l5xReader) module(e element) {
	m := &moduleReader{l5xReader: r, name: e.attr("Name"), parent: e.attr("ParentModule")}
	r.children(func(section element) {
		switch section.name {
		case "Ports":
			r.each("Port", m.port)
		case "Communications":
			r.children(m.communication)
		}
	})
}

func (m *moduleReader) port(e element) {
	slot, err := strconv.ParseUint(e.attr("Address"), 10, 8)
	switch kind := e.attr("Type"); {
	case err != nil, kind == "Ethernet", kind == "ControlNet", kind == "DeviceNet":
	case m.name == m.parent: // the controller itself
		if e.attr("Id") == "1" {
			m.project.Slot, m.project.HasSlot = uint8(slot), true
		}
	case isTrue(e.attr("Upstream")):
		m.slot = e.attr("Address")
	}
}

func (m *moduleReader) tagName(suffix string) string {
	if m.slot != "" {
		return m.parent + ":" + m.slot + ":" + suffix
	}
	return m.name + ":" + suffix
}

func (m *moduleReader) communication(e element) {
	switch e.name {
	case "ConfigTag":
		m.addTag(e, "C", false)
	case "Connections":
		m.children(m.connection)
	}
}

func (m *moduleReader) connection(c element) {
	safety, input := strings.HasPrefix(c.attr("Type"), "Safety"), "I"
	if c.attr("Name") == "Status" {
		input = "S"
	}
	m.children(func(e element) {
		switch e.name {
		case "InputTag":
			m.addTag(e, cmp.Or(c.attr("InputTagSuffix"), input), safety)
		case "OutputTag":
			m.addTag(e, cmp.Or(c.attr("OutputTagSuffix"), "O"), safety)
		case "InAliasTag":
			m.addRackAlias(e, "I")
		case "OutAliasTag":
			m.addRackAlias(e, "O")
		}
	})
}

func (m *moduleReader) addTag(e element, suffix string, safety bool) {
	tag := &tagDecl{line: e.line}
	tag.Field, tag.Safety = catalog.Field{Name: m.tagName(suffix), Access: parseAccess(e.attr("ExternalAccess"))}, safety
	if tag.data, tag.typeName = m.data(m.project.keepValues); tag.typeName != "" {
		m.project.addTag(tag)
	}
}

// addRackAlias declares the tag of a rack-optimised module, which is an alias
// into its adapter's tag: to Slot[n] where that exists, else to Data[n].
func (m *moduleReader) addRackAlias(e element, suffix string) {
	rack := m.project.find("", m.parent+":"+suffix)
	if rack == nil || m.slot == "" {
		return
	}
	array := "Data"
	if decl := m.project.types.learnt[strings.ToLower(rack.typeName)]; decl != nil {
		for _, member := range decl.members {
			if member.name == "Slot" {
				array = member.name
			}
		}
	}
	tag := &tagDecl{line: e.line, aliasFor: rack.Name + "." + array + "[" + m.slot + "]"}
	tag.Name = m.tagName(suffix)
	m.project.addTag(tag)
}
