package web

import (
	"iter"
	"math"
	"slices"
	"strings"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// group is a set of mappings that the gateway can count, and can list without looking at any other mapping.
// A group with no states is empty.
type group struct {
	states  []terms.State
	warned  *bool // nil for both
	filling *bool // nil for both; it applies only to incomplete mappings
}

var (
	everyMapping = group{states: terms.States()}
	byUrgency    = groupsOf(gateway.MappingsByUrgency()) // for order=problems
)

func groupsOf(filters []gateway.Filter) (groups []group) {
	for _, f := range filters {
		groups = append(groups, group{f.States, f.Warned, f.Filling})
	}
	return groups
}

// chooser answers one query. For a page of mappings, its work does not grow
// with the plant.
type chooser struct {
	*query
	gateway     *gateway.Gateway
	controllers []gateway.ControllerSummary // those that the query admits
	scope       string                      // the query's controller, as the configuration spells it

	// These serve a query with words.
	searches   *searches
	generation uint64
	searched   searchedText
	places     map[string]int // of the controllers, by name
	scratch    []byte
}

func (a *api) newChooser(q *query, summary gateway.Summary) *chooser {
	c := &chooser{query: q, gateway: a.config.Gateway, controllers: summary.Controllers}
	if q.controller != "" {
		i := slices.IndexFunc(c.controllers, func(s gateway.ControllerSummary) bool { return strings.EqualFold(s.Controller.Name, q.controller) })
		if i < 0 {
			c.controllers = nil
			return c
		}
		c.controllers, c.scope = c.controllers[i:i+1], c.controllers[i].Controller.Name
	}
	if len(q.words) > 0 {
		c.searches, c.generation, c.searched = &a.searches, summary.Generation, newSearchedText(c.controllers)
		c.places = make(map[string]int, len(c.controllers))
		for i := range c.controllers {
			c.places[c.controllers[i].Controller.Name] = i
		}
	}
	return c
}

// choose returns the mappings asked for, and how many match in all.
func (c *chooser) choose() (rows iter.Seq[*gateway.MappingStatus], matched int) {
	groups := []group{everyMapping}
	if c.problemsFirst {
		groups = byUrgency
	}
	if c.limit > largestPage {
		return c.dump(groups)
	}
	return slices.Values(c.page(groups)), c.count()
}

func (c *chooser) page(groups []group) (page []*gateway.MappingStatus) {
	skip := c.offset
	for _, g := range groups {
		if len(page) == c.limit {
			break
		}
		rows, skipped := c.matchesAfter(c.narrow(g), skip)
		skip -= skipped
		for m := range rows {
			// A mapping that changes its state meanwhile can turn up in two groups.
			if !slices.ContainsFunc(page, func(other *gateway.MappingStatus) bool { return other.Mapping == m.Mapping }) {
				page = append(page, new(*m))
			}
			if len(page) == c.limit {
				break
			}
		}
	}
	return page
}

// matchesAfter yields a page or more of a narrowed group's matches, without the first skip of them.
// It returns how many it skipped, which is fewer if the group has fewer.
func (c *chooser) matchesAfter(g group, skip int) (rows iter.Seq[*gateway.MappingStatus], skipped int) {
	if len(c.words) == 0 {
		skipped = min(skip, c.size(g))
		return c.members(g, skipped), skipped
	}
	matches := c.firstMatches(g, min(skip, math.MaxInt-c.limit)+c.limit)
	skipped = min(skip, len(matches))
	var names []string
	for _, m := range matches[skipped:] {
		names = append(names, m.Name)
	}
	return c.lookUp(names, g), skipped
}

func (c *chooser) count() int {
	all := c.narrow(everyMapping)
	if size := c.size(all); len(c.words) == 0 || size == 0 {
		return size
	}
	return c.countMatches(all)
}

// dump answers a query for more than a page. It fixes the order in one pass, so that no mapping is missed
// or repeated however slowly the client reads. To save memory it keeps only names, and looks each up as it is sent.
func (c *chooser) dump(groups []group) (rows iter.Seq[*gateway.MappingStatus], matched int) {
	all, grouped := c.narrow(everyMapping), make([][]string, len(groups))
	for m := range c.matches(all) {
		// The last group takes the rest.
		i := 0
		for i < len(groups)-1 && !c.filterOf(groups[i]).Chooses(m) {
			i++
		}
		grouped[i] = append(grouped[i], m.Mapping.Name)
	}
	names := slices.Concat(grouped...)
	matched = len(names)
	names = names[min(c.offset, len(names)):]
	return c.lookUp(names[:min(c.limit, len(names))], all), matched
}

// narrow returns the part of a group that the query's parameters only and state admit.
func (c *chooser) narrow(g group) group {
	g.states = slices.DeleteFunc(slices.Clone(g.states), func(s terms.State) bool {
		return c.only == onlyProblems && !gateway.IsProblem(s) || c.states != nil && !slices.Contains(c.states, s)
	})
	if c.only == onlyProblems {
		if g.filling != nil && *g.filling {
			return group{}
		}
		g.filling = new(false)
	}
	if c.only == onlyWarnings {
		if g.warned != nil && !*g.warned {
			return group{}
		}
		g.warned = new(true)
	}
	return g
}

func (c *chooser) filterOf(g group) *gateway.Filter {
	return &gateway.Filter{Controller: c.scope, States: g.states, Shadow: c.only == onlyShadow, Warned: g.warned, Filling: g.filling}
}

// size counts a narrowed group, whatever the filter's words.
func (c *chooser) size(g group) (size int) {
	if len(g.states) == 0 { // a gateway.Filter would take no states to mean all states
		return 0
	}
	filter := c.filterOf(g)
	for i := range c.controllers {
		size += filter.Count(&c.controllers[i])
	}
	return size
}

// members yields the mappings of a narrowed group after the first skip of them, whatever the filter's words.
func (c *chooser) members(g group, skip int) iter.Seq[*gateway.MappingStatus] {
	if skip >= c.size(g) {
		return func(func(*gateway.MappingStatus) bool) {}
	}
	filter := c.filterOf(g)
	filter.Offset = skip
	return c.gateway.Mappings(*filter)
}

// lookUp yields those of the named mappings that still exist, and are still in the group.
func (c *chooser) lookUp(names []string, g group) iter.Seq[*gateway.MappingStatus] {
	return func(yield func(*gateway.MappingStatus) bool) {
		var m gateway.MappingStatus
		filter := c.filterOf(g)
		for _, name := range names {
			var exists bool
			m, exists = c.gateway.Mapping(name)
			if exists && filter.Chooses(&m) && !yield(&m) {
				return
			}
		}
	}
}
