package address

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// MaxRange is the most addresses that one search covers: a /20.
const MaxRange = 4096

// ipRange matches 192.0.2.0/24, 192.0.2.10-20 and 192.0.2.10-192.0.2.20, each with or without a port.
var ipRange = regexp.MustCompile(`^(\d+\.\d+\.\d+\.\d+)(?:/(\d{1,2})|-([\d.]+))(:\d+)?$`)

// ParseRange is Parse for one address or a range of them.
func ParseRange(written string) ([]Target, error) {
	parts := ipRange.FindStringSubmatch(strings.TrimSpace(written))
	if parts == nil {
		return parseOne(written)
	}
	first, err := parseIP(parts[1])
	if err != nil {
		return nil, err
	}
	var last netip.Addr
	if bits, _ := strconv.Atoi(parts[2]); parts[2] != "" {
		subnet, err := first.Prefix(bits)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%q is not a subnet; write it as in '192.0.2.0/24'", written)
		case bits <= LastSlot && subnet.Addr() != first:
			return parseOne(written) // 192.0.2.10/2 names a slot, since no subnet starts at that address
		}
		first, last = hostsOf(subnet)
	} else if last, err = parseRangeEnd(parts[1], parts[3]); err != nil {
		return nil, err
	}
	if last.Less(first) {
		return nil, fmt.Errorf("the range %q runs backwards; put the lower address first", written)
	}
	var ips []netip.Addr
	for ip := first; ip.IsValid() && !last.Less(ip); ip = ip.Next() {
		if ips = append(ips, ip); len(ips) > MaxRange {
			return nil, fmt.Errorf("the range %q has more than %d addresses; name a smaller one, such as '192.0.2.0/24'", written, MaxRange)
		}
	}
	targets := make([]Target, len(ips))
	for i, ip := range ips {
		if targets[i], err = Parse(ip.String() + parts[4]); err != nil {
			return nil, err
		}
	}
	return targets, nil
}

func parseOne(written string) ([]Target, error) {
	target, err := Parse(written)
	if err != nil {
		return nil, err
	}
	return []Target{target}, nil
}

func parseIP(written string) (netip.Addr, error) {
	host, err := ParseHost(written)
	if err != nil {
		return netip.Addr{}, err
	}
	return netip.ParseAddr(host)
}

// parseRangeEnd takes a whole address, or only its last number.
func parseRangeEnd(first, end string) (netip.Addr, error) {
	if !strings.Contains(end, ".") {
		end = first[:strings.LastIndex(first, ".")+1] + end
	}
	return parseIP(end)
}

// hostsOf returns the first and last host of a subnet. That leaves out the subnet's
// own address and its broadcast address, which a /31 and a /32 do not have.
func hostsOf(subnet netip.Prefix) (first, last netip.Addr) {
	const addressBits = 32
	bytes := subnet.Addr().As4()
	for i, mask := range net.CIDRMask(subnet.Bits(), addressBits) {
		bytes[i] |= ^mask
	}
	first, last = subnet.Addr(), netip.AddrFrom4(bytes)
	if subnet.Bits() < addressBits-1 {
		return first.Next(), last.Prev()
	}
	return first, last
}
