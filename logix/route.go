package logix

import (
	"cmp"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

const (
	backplanePort = 1
	maxHops       = 16 // keeps the encoded route within a Forward Open
	// addressFollows is the bit that a port's byte has on the wire if an IP address follows. Users of libplctag add it
	// themselves, and so write port 2 as 18.
	addressFollows = 0x10
)

// Route leads from an Ethernet port to a CPU, like the path of a MSG
// instruction. An empty Route means the device that owns the port.
type Route []Hop

// Hop is one step of a Route. It leaves a device by a port, and goes to a slot, a node number or an IP address.
type Hop struct {
	Port    uint16
	Link    uint8
	Address string // if set, it takes the place of Link
}

// SlotRoute returns the route across the backplane to a slot.
func SlotRoute(slot uint8) Route { return Route{{Port: backplanePort, Link: slot}} }

// portNames are the words that pycomm3 and RSLinx use for ports.
var portNames = map[string]string{"backplane": "1", "bp": "1", "enet": "2"}

// ParseRoute reads pairs of port and link, such as 1,2,2,192.0.2.20,1,0 or
// backplane/2. Ports 18 and 19 before an IP address are ports 2 and 3.
// The empty text is the empty route.
func ParseRoute(text string) (Route, error) {
	if strings.TrimSpace(text) == "" {
		return Route{}, nil
	}
	parts := strings.Split(strings.NewReplacer("/", ",", `\`, ",").Replace(text), ",")
	if len(parts)%2 != 0 || len(parts) > 2*maxHops {
		return nil, fmt.Errorf("path %q must be 1 to %d pairs of port and slot or address, such as '1,0' or '1,2,2,192.0.2.20,1,0'", text, maxHops)
	}
	var route Route
	for i := 0; i < len(parts); i += 2 {
		portText, link := strings.TrimSpace(parts[i]), strings.TrimSpace(parts[i+1])
		port, err := strconv.ParseUint(cmp.Or(portNames[strings.ToLower(portText)], portText), 10, 16)
		if err != nil || port == 0 {
			return nil, fmt.Errorf("path %q: %q is not a port; 1 is the backplane, and 2, 3 or 4 is Ethernet", text, portText)
		}
		hop := Hop{Port: uint16(port)}
		if number, err := strconv.ParseUint(link, 10, 8); err == nil {
			hop.Link = uint8(number)
		} else if address, err := netip.ParseAddr(link); err == nil && address.Is4() {
			hop.Address = link
			if port == 2|addressFollows || port == 3|addressFollows {
				hop.Port &^= addressFollows
			}
		} else {
			return nil, fmt.Errorf("path %q: %q must be a slot from 0 to 255 or an IPv4 address", text, link)
		}
		route = append(route, hop)
	}
	return route, nil
}

// String returns the text that ParseRoute reads.
func (r Route) String() string {
	var parts []string
	for _, hop := range r {
		link := hop.Address
		if link == "" {
			link = strconv.Itoa(int(hop.Link))
		}
		parts = append(parts, strconv.Itoa(int(hop.Port)), link)
	}
	return strings.Join(parts, ",")
}
