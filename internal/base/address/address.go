// Package address reads the address of a controller as people type it, for the
// commands and the configuration alike. It never asks DNS.
package address

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
)

const (
	defaultPort = "44818" // EtherNet/IP's
	// LastSlot is the highest slot number of the largest chassis, the 1756-A17.
	LastSlot = 16

	maxLength  = 1000 // room for a host name and a route of 16 hops
	separators = `/\,`
)

var (
	hostName = regexp.MustCompile(`^\w[\w-]{0,62}(\.\w[\w-]{0,62})*\.?$`)
	// mistypedIP matches three forms that are no host name: digits and dots alone; a last part that
	// starts with a digit, as no top-level domain does; and three numbers followed by a short fourth part.
	mistypedIP = regexp.MustCompile(`^[\d.]+$|\.\d\w*\.?$|^(\d+\.){3}\w{0,3}$`)
	// commasForDots matches what a numeric keypad types where the decimal sign is a comma.
	commasForDots = regexp.MustCompile(`^(\d+\.){0,2}\d+,[\d.,]+$`)
	// linxDriver matches what RSLinx and FactoryTalk Linx put before the address, such as AB_ETHIP-1\.
	linxDriver = regexp.MustCompile(`^[^\\/,.:]+\\(\d+\.)`)
)

// Target says where a controller is: the device to connect to, and the route from there.
type Target struct {
	HostPort string      // always with a port, such as 192.0.2.10:44818
	Route    logix.Route // nil unless the text gave one
}

// Parse reads an IP address or host name, with or without a port, and the route
// that may follow it: 192.0.2.10/2, 192.0.2.10,1,2, 192.0.2.10/backplane/2 or
// AB_ETHIP-1\192.0.2.10\Backplane\2.
func Parse(written string) (Target, error) {
	if len(written) > maxLength {
		return Target{}, fmt.Errorf("the address has %d characters; write it as in '192.0.2.10'", len(written))
	}
	written = linxDriver.ReplaceAllString(strings.TrimSpace(written), "$1")
	if strings.Contains(written, "://") {
		return Target{}, fmt.Errorf("%q is a URL; give only the IP address or host name, as in '192.0.2.10'", written)
	}
	if commasForDots.MatchString(written) {
		return Target{}, fmt.Errorf("%q is not an IP address; write four numbers with dots between them%s", written, correction(strings.ReplaceAll(written, ",", ".")))
	}
	device, route := written, ""
	at := strings.IndexAny(written, separators)
	if at >= 0 {
		device, route = strings.TrimSpace(written[:at]), written[at+1:]
	}
	hostPort, err := parseDevice(device)
	if err != nil || at < 0 {
		return Target{HostPort: hostPort}, err
	}
	target := Target{HostPort: hostPort}
	if target.Route, err = parseRoute(route); err != nil {
		return Target{}, fmt.Errorf("in the address %q, %w", written, err)
	}
	return target, nil
}

// Short returns HostPort without the default port.
func (t Target) Short() string {
	if host, port, err := net.SplitHostPort(t.HostPort); err == nil && port == defaultPort {
		return host
	}
	return t.HostPort
}

func parseDevice(written string) (string, error) {
	host, port, err := net.SplitHostPort(written)
	if err != nil {
		host, port = written, defaultPort
		if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
			host = host[1 : len(host)-1]
		}
	}
	if host, err = ParseHost(host); err != nil {
		return "", err
	}
	if ip, err := netip.ParseAddr(host); err == nil && (ip.IsUnspecified() || ip.IsMulticast() || host == "255.255.255.255") {
		return "", fmt.Errorf("%s is not the address of one device; use the controller's own, as in '192.0.2.10'", host)
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 {
		return "", fmt.Errorf("%q is not an address with a port from 1 to 65535; write it as in '192.0.2.10' or '192.0.2.10:44818'", written)
	}
	return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
}

// ParseHost checks an IP address or a host name, and returns its usual spelling.
// A mistyped IP address is refused, since DNS would take it for a name.
func ParseHost(host string) (string, error) {
	ip, err := netip.ParseAddr(host)
	switch {
	case err == nil && text.Printable(host) == host:
		return ip.Unmap().String(), nil
	case len(host) > maxLength:
		return "", fmt.Errorf("the host name has %d characters; write the address as in '192.0.2.10'", len(host))
	case mistypedIP.MatchString(host):
		return "", fmt.Errorf("%q is not an IP address; write four numbers from 0 to 255 with no leading zeros%s", host, correction(host))
	case !hostName.MatchString(host):
		return "", fmt.Errorf("%q is not an address; give an IP address or a host name, as in '192.0.2.10' or 'plc1.example:44818'", host)
	}
	return host, nil
}

// correction returns the end of a message that suggests the address that was meant. The guess is never
// used as the address: some programs read 010 as 8, and a wrong guess would name another controller.
func correction(host string) string {
	parts := strings.Split(strings.NewReplacer("O", "0", "o", "0", "l", "1", "I", "1").Replace(strings.TrimSuffix(host, ".")), ".")
	for i, part := range parts {
		if number, err := strconv.Atoi(part); err == nil {
			parts[i] = strconv.Itoa(number)
		}
	}
	if ip, err := netip.ParseAddr(strings.Join(parts, ".")); err == nil {
		return fmt.Sprintf("; did you mean %s?", ip)
	}
	return ", as in '192.0.2.10'"
}

// parseRoute reads a route. A number by itself is a slot of the backplane.
func parseRoute(written string) (logix.Route, error) {
	if strings.ContainsAny(written, separators) {
		return logix.ParseRoute(written)
	}
	slot, err := strconv.ParseUint(strings.TrimSpace(written), 10, 8)
	switch {
	case err != nil:
		return nil, errors.New("a slot or path must follow the device, as in '192.0.2.10/2' or '192.0.2.10,1,2'")
	case slot > LastSlot:
		return nil, fmt.Errorf("%d would be the slot, and a chassis ends at %d; if it is the length of the subnet mask, remove it", slot, LastSlot)
	}
	return logix.SlotRoute(uint8(slot)), nil
}
