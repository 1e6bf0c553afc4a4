package gateway

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// liveProject is the project of a controller to which the gateway is connected. Asking
// it goes over the scans' own connection, and mostly takes no request at all.
type liveProject struct {
	// ctx is the link's and not the caller's, because cancelling a request would close the scans' connection.
	ctx      context.Context
	driver   Driver
	identity logix.Identity
}

var (
	errNotConnected = errors.New("this gateway is not connected to the controller")
	errOtherProject = errors.New("the controller has another project")
)

// liveProjectOf finds the connection to a controller by its address, so c may come from a configuration
// that is not running. It never waits for a connection.
func (g *Gateway) liveProjectOf(c *mapping.Controller) (liveProject, error) {
	g.lock()
	defer g.unlock()
	i := slices.IndexFunc(g.links, func(l *link) bool {
		return strings.EqualFold(l.config.Address, c.Address) && slices.Equal(l.config.Route, c.Route) && l.session != nil && !l.session.over
	})
	if i < 0 {
		return liveProject{}, errNotConnected
	}
	l := g.links[i]
	if l.controller.GateIn(logix.ModeRun).State == terms.StateWrongProject {
		return liveProject{}, errOtherProject
	}
	project := liveProject{l.io, l.session.driver, l.state.identity}
	project.identity.Family = cmp.Or(c.Family, project.identity.Family)
	return project, nil
}

// Tags lists the tags of a connected controller and of its programs or, given a structure, its members.
func (g *Gateway) Tags(c *mapping.Controller, structure *logix.Path) ([]logix.Tag, error) {
	project, err := g.liveProjectOf(c)
	switch {
	case err != nil:
		return nil, err
	case structure == nil:
		return project.driver.List(project.ctx)
	}
	return project.driver.Members(project.ctx, *structure)
}
