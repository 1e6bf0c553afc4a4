package wire

import (
	"fmt"
	"strings"

	"cptgw/internal/base/text"
)

// entriesOf returns the entries of a request that is a Multiple Service Packet.
func entriesOf(message []byte) (entries Multiple, ok bool) {
	request, err := ParseRequest(message)
	if err != nil || request.Service != MultipleService {
		return Multiple{}, false
	}
	entries, err = ParseMultiple(request.Data)
	return entries, err == nil && entries.Len() > 0
}

// CountServices returns how many services a request asks for.
func CountServices(message []byte) int {
	if entries, ok := entriesOf(message); ok {
		return entries.Len()
	}
	return 1
}

// Describe names a request as Rockwell's manuals and Wireshark do, such as
// "Read Tag of Tank.Level". The text is printable.
func Describe(message []byte) string {
	if entries, ok := entriesOf(message); ok {
		return fmt.Sprintf("Multiple Service Packet of %d services, from %s", entries.Len(), describeOne(entries.Entry(0)))
	}
	if inner, routed := Unwrap(message); routed {
		return describeOne(inner) + " by Unconnected Send"
	}
	return describeOne(message)
}

var (
	serviceNames = map[Service]string{
		GetAttributesAll: "Get Attributes All", GetAttributeList: "Get Attribute List", GetAttributeSingle: "Get Attribute Single",
		MultipleService: "Multiple Service Packet", GetInstanceAttributeList: "Get Instance Attribute List",
		ReadTag: "Read Tag", ReadFragmented: "Read Tag Fragmented",
		WriteTag: "Write Tag", WriteFragmented: "Write Tag Fragmented", ReadModifyWrite: "Read Modify Write Tag",
	}
	managerServiceNames = map[Service]string{
		ServiceForwardOpen: "Forward Open", ServiceLargeForwardOpen: "Large Forward Open",
		ServiceForwardClose: "Forward Close", ServiceUnconnectedSend: "Unconnected Send",
	}
	objectNames = map[Class]string{
		ClassIdentity: "the identity", ClassProjectName: "the project's name", ClassController: "the change stamp",
	}
)

func describeOne(message []byte) string {
	request, _ := ParseRequest(message)
	path, _ := ParseSegments(nil, request.Path)
	service, known := serviceNames[request.Service]
	if !known {
		service = fmt.Sprintf("service 0x%02X", request.Service)
	}
	switch class := classIn(path); {
	case class == ClassConnectionManager && managerServiceNames[request.Service] != "":
		return managerServiceNames[request.Service]
	case class == ClassTemplate && request.Service == ReadTemplate:
		service = "Read Template"
	case objectNames[class] != "":
		return fmt.Sprintf("%s of %s, class 0x%02X", service, objectNames[class], class)
	}
	return service + " of " + describePath(path)
}

func classIn(path []Segment) Class {
	if len(path) == 0 || path[0].Kind != ClassSegment {
		return 0
	}
	return Class(path[0].Number)
}

func describePath(path []Segment) string {
	var b []byte
	for i, segment := range path {
		switch {
		case segment.Kind == NameSegment:
			b = append(append(b, '.'), text.Printable(string(segment.Name))...)
		case segment.Kind == ElementSegment && i > 0 && path[i-1].Kind == ElementSegment:
			b = fmt.Appendf(b[:len(b)-1], ",%d]", segment.Number)
		case segment.Kind == ElementSegment:
			b = fmt.Appendf(b, "[%d]", segment.Number)
		case segment.Kind == AttributeSegment:
			b = fmt.Appendf(b, " attribute %d", segment.Number)
		case segment.Kind == InstanceSegment:
			b = fmt.Appendf(b, " %d", segment.Number)
		case Class(segment.Number) == ClassSymbol:
			b = append(b, " symbol"...)
		case Class(segment.Number) == ClassTemplate:
			b = append(b, " template"...)
		default:
			b = fmt.Appendf(b, " class 0x%02X instance", segment.Number)
		}
	}
	return strings.TrimLeft(string(b), ". ")
}
