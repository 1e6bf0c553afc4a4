package mapping

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/address"
	"cptgw/logix"
)

const (
	defaultTimeout     = 2 * time.Second
	defaultConnections = 2
	maxConnections     = 8
	maxControllers     = 10_000
)

func (l *loader) readControllers(list *yaml.Node) {
	items, ok := l.items(keyControllers, list)
	l.controllersInDoubt = l.controllersInDoubt || !ok
	if len(items) > maxControllers {
		l.abort(l.problemAt(list.Line, list.Column, "there are more than %d controllers; split them between several gateways", maxControllers))
	}
	byTarget := map[string]*Controller{}
	for _, item := range items {
		e := l.open(controllerSection, item, keyName)
		if e == nil || l.stopped {
			l.controllersInDoubt = true
			continue
		}
		c := e.controller()
		l.config.Controllers = append(l.config.Controllers, c)
		if first := l.controllers[strings.ToLower(c.Name)]; first != nil {
			e.fail(keyName, "the controller on line %d is also named %s; give each its own name", first.places.line(keyName), first.Name)
		}
		if e.has(keyName) {
			l.controllers[strings.ToLower(c.Name)] = c
		} else {
			l.controllersInDoubt = true
		}
		if !e.has(keyAddress) || e.faulty[keySlot] || e.faulty[keyPath] || e.hasStrayKey {
			continue
		}
		target := strings.ToLower(c.Address) + " " + c.Route.String()
		if first := byTarget[target]; first != nil {
			e.fail(keyAddress, "the controller on line %d has the same address and route; list a controller once, or correct the address or slot", first.places.line(keyNone))
		} else {
			byTarget[target] = c
		}
	}
}

func (e *entry) controller() *Controller {
	target := readKey(e, keyAddress, address.Target{}, address.Parse)
	c := &Controller{
		Name:                 e.name(),
		Address:              target.HostPort,
		Family:               readKey(e, keyFamily, 0, logix.ParseFamily),
		Timeout:              readKey(e, keyTimeout, defaultTimeout, durationAtLeast(time.Millisecond)),
		Connections:          readKey(e, keyConnections, defaultConnections, wholeNumber(1, maxConnections)),
		MaxRequestsPerSecond: readKey(e, keyMaxRequests, 0, parseRate),
		Project:              readKey(e, keyProject, "", parseProject),
		PlainReads:           readKey(e, keyReads, false, oneOfTwo("auto", "plain")),
	}
	if c.Project != AnyProject && strings.Contains(c.Project, AnyProject) {
		e.warnAt(e.values[keyProject], "project takes no pattern, so %s matches no project; write the whole name, or '*' alone for any", quoted(c.Project))
	}
	slot := readKey(e, keySlot, 0, wholeNumber(0, 255))
	c.Route = readKey(e, keyPath, logix.SlotRoute(uint8(slot)), logix.ParseRoute)
	if e.has(keySlot) && e.has(keyPath) {
		e.fail(keyPath, "slot and path both give the route; keep one (slot: %d is path: '1,%[1]d')", slot)
	}
	if target.Route != nil {
		for _, k := range []key{keySlot, keyPath} {
			if e.has(k) && !slices.Equal(c.Route, target.Route) {
				e.fail(k, "address gives the route %s, and %s gives %s; keep one", target.Route, k, quoted(c.Route.String()))
			}
		}
		c.Route = target.Route
	}
	c.Heartbeat, c.Owner = e.gatewayTag(keyHeartbeat, c), e.gatewayTag(keyOwner, c)
	if c.Heartbeat != nil && c.Heartbeat.HasBit {
		e.fail(keyHeartbeat, "heartbeat counts up, so it cannot be a bit; name a DINT")
	}
	switch {
	case c.Owner == nil:
	case c.Owner.HasBit || strings.HasSuffix(c.Owner.Key(), "]"):
		e.fail(keyOwner, "owner is a whole DINT[8]; name it with no subscript or bit, as in %s", keyOwner.example())
	case c.Heartbeat != nil && overlap(c.Heartbeat.Key(), c.Owner.Key()):
		e.fail(keyHeartbeat, "the heartbeat would overwrite the owner tag; give the heartbeat a DINT of its own")
	}
	e.require(keyName, keyAddress)
	c.places = e.places()
	return c
}

// gatewayTag reads the heartbeat or the owner tag of controller c.
func (e *entry) gatewayTag(k key, c *Controller) *logix.Path {
	tag := readKey(e, k, fixedTag{}, e.parseFixedTag)
	if tag.controller != "" && e.has(keyName) && !strings.EqualFold(tag.controller, c.Name) {
		e.fail(k, "%s is always a tag of its own controller, %s; remove %s::", k, c.Name, abridged(tag.controller))
	}
	return tag.path
}

func parseRate(written string) (float64, error) {
	number, err := parseNumber(written)
	if err != nil {
		return 0, err
	}
	rate, _ := number.Float64()
	if number.Sign() != 0 && (rate < 1 || rate > 1e9) { // at least 1, because the controller's mode is read every second
		return 0, fmt.Errorf("%s is out of range; use 1 or more, or 0 for no limit", abridged(written))
	}
	return rate, nil
}

func parseProject(written string) (string, error) {
	if strings.HasSuffix(strings.ToLower(written), ".acd") {
		return "", errors.New("this is the name of a file; use the name in Controller Properties, without the .ACD ending")
	}
	return parseName(written)
}
