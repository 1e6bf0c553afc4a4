package change

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

const maxProblems = 100

// checkControllersAndListen refuses a change of controllers or listen. Those decide
// which machines the page's users can reach, and who can reach the page.
func checkControllersAndListen(old, now *mapping.Config) error {
	var refusal Refusal
	differs := func(line int, what, is, wouldBe string) {
		refusal = append(refusal, problemAt("", line, "%s would change from %s to %s, and the page cannot change controllers or listen; "+
			"change it in the file itself, on the gateway's computer", what, cmp.Or(is, "none"), cmp.Or(wouldBe, "none")))
	}
	if old.Listen != now.Listen {
		differs(0, "listen", old.Listen, now.Listen)
	}
	if was, are := controllerNames(old), controllerNames(now); !slices.Equal(was, are) {
		const maxListed = 20
		differs(now.Controllers[0].Position("").Line, "the list of controllers", "["+text.List(was, maxListed)+"]", "["+text.List(are, maxListed)+"]")
		return refusal
	}
	for i, was := range old.Controllers {
		if is := now.Controllers[i]; !was.Equal(is) {
			for _, key := range was.Keys() {
				if was.Setting(key) != is.Setting(key) {
					differs(is.Position(key).Line, "the "+key+" of the controller "+was.Name, was.Setting(key), is.Setting(key))
				}
			}
		}
	}
	if refusal == nil {
		return nil
	}
	return refusal
}

func controllerNames(config *mapping.Config) (names []string) {
	for _, c := range config.Controllers {
		names = append(names, c.Name)
	}
	return names
}

func namesOf(mappings []*mapping.Mapping) (names []string) {
	for _, m := range mappings {
		names = append(names, m.Name)
	}
	return names
}

// entries yields the mappings of each entry: one, or those of a for_each block.
func entries(config *mapping.Config) iter.Seq[[]*mapping.Mapping] {
	return func(yield func([]*mapping.Mapping) bool) {
		for rest := config.Mappings; len(rest) > 0; {
			size := 1
			for start := rest[0].Position(""); size < len(rest) && rest[size].Position("") == start; {
				size++
			}
			if !yield(rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

func writes(m *mapping.Mapping) bool { return m.Dest != nil && !m.Shadow }

// successors marks each mapping that takes the place of an old one with the same Dest. An unmarked mapping is new. Where
// several mappings share a Dest, they are matched by formula first, since their default names depend on their order.
func successors(old, now *mapping.Config) map[*mapping.Mapping]bool {
	type key struct {
		dest mapping.DestKey
		mark string
	}
	paired := make(map[*mapping.Mapping]bool, 2*len(old.Mappings))
	for _, markOf := range []func(*mapping.Mapping) string{
		func(m *mapping.Mapping) string { return m.Setting("expression") + "\n" + m.Setting("enable") },
		func(m *mapping.Mapping) string { return m.Name },
		func(*mapping.Mapping) string { return "" },
	} {
		free := map[key][]*mapping.Mapping{}
		for _, m := range old.Mappings {
			if !paired[m] {
				k := key{m.DestKey(), markOf(m)}
				free[k] = append(free[k], m)
			}
		}
		for _, m := range now.Mappings {
			if paired[m] {
				continue
			}
			if k := (key{m.DestKey(), markOf(m)}); len(free[k]) > 0 {
				paired[m], paired[free[k][0]], free[k] = true, true, free[k][1:]
			}
		}
	}
	return paired
}

// shadowNew puts in shadow each entry that would write a Dest without taking the place of an old mapping of that Dest.
func (d *Draft) shadowNew(old *mapping.Config) error {
	if d.Config == old { // nothing was edited
		return nil
	}
	known := successors(old, d.Config)
	var refusal Refusal
	var shadowed []*mapping.Mapping
	for entry := range entries(d.Config) {
		switch added := slices.DeleteFunc(slices.Clone(entry), func(m *mapping.Mapping) bool { return known[m] }); {
		case !slices.ContainsFunc(added, writes):
		case len(added) < len(entry):
			refusal = append(refusal, mixedBlock("", added))
		default:
			shadowed = append(shadowed, entry...)
		}
	}
	switch {
	case refusal != nil:
		return refusal
	case shadowed == nil:
		return nil
	}
	f, err := d.open()
	if err != nil {
		return d.form.refusal(err)
	}
	for _, m := range shadowed {
		f.Set(m, "mode", "shadow")
	}
	if _, err := d.apply(f); err != nil {
		return err
	}
	d.noteShadow(shadowed, "is new to its Dest", "are new to their Dests")
	return nil
}

func (d *Draft) noteShadow(mappings []*mapping.Mapping, whyOne, whyMany string) {
	const meaning = "in shadow: computed and compared, but not written."
	if len(mappings) == 1 {
		d.note("%s %s, so it starts %s When its results are right, edit it and set its mode to write.", mappings[0].Name, whyOne, meaning)
	} else {
		d.note("%s %s, so they start %s When their results are right, edit each and set its mode to write.", text.List(namesOf(mappings), maxNames), whyMany, meaning)
	}
}

// mixedBlock is the problem of a for_each block that would have both new items and items that write already.
func mixedBlock(key string, added []*mapping.Mapping) Problem {
	return problemAt(key, added[0].Position("").Line, "a new Dest starts in shadow, but this for_each block has one mode for its working mappings and for %s; "+
		"give the new items a block of their own until they write, or put the whole block in shadow", text.List(namesOf(added), maxNames))
}

// checkReviews refuses a change by which a mapping that is under review in the running file would write.
// The loader refuses that while the review key is there, so this check is for a file that drops the key.
func checkReviews(old, now *mapping.Config) error {
	doubtedDests, doubtedNames := map[mapping.DestKey][]*mapping.Mapping{}, map[string]*mapping.Mapping{}
	for _, m := range old.Mappings {
		if len(m.Review) == 0 {
			continue
		}
		if doubtedDests[m.DestKey()] = append(doubtedDests[m.DestKey()], m); m.Has("name") {
			doubtedNames[strings.ToLower(m.Name)] = m
		}
	}
	for _, m := range now.Mappings {
		if doubted := doubtedDests[m.DestKey()]; len(m.Review) > 0 && len(doubted) > 0 { // it has kept its review
			same := slices.IndexFunc(doubted, func(was *mapping.Mapping) bool { return was.Name == m.Name })
			doubtedDests[m.DestKey()] = slices.Delete(doubted, max(same, 0), max(same, 0)+1)
		}
	}
	// Where several mappings share a Dest, names and order do not tell which of them was under review.
	// So a mapping may write that Dest only if it did before, with the same formula.
	type rung struct {
		dest               mapping.DestKey
		expression, enable string
	}
	rungOf := func(m *mapping.Mapping) rung { return rung{m.DestKey(), m.Setting("expression"), m.Setting("enable")} }
	wrote := map[rung]int{}
	for _, m := range old.Mappings {
		if writes(m) {
			wrote[rungOf(m)]++
		}
	}
	var refusal Refusal
	for _, m := range now.Mappings {
		if !writes(m) {
			continue
		}
		doubted := doubtedNames[strings.ToLower(m.Name)]
		if sharers := doubtedDests[m.DestKey()]; doubted == nil && len(sharers) > 0 {
			if wrote[rungOf(m)]--; wrote[rungOf(m)] < 0 {
				doubted = sharers[0]
			}
		}
		if doubted != nil && len(refusal) < maxProblems {
			refusal = append(refusal, problemAt("", m.Position("").Line, "%s would write %s, but the review of %s in the running file says \"%s\"; "+
				"deal with each reason, upload the file without the review and with mode: shadow, and let the mapping write in a second step",
				m.Name, m.Dest, doubted.Name, text.Clip(text.OneLine(doubted.Review[0]), 400)))
		}
	}
	if refusal == nil {
		return nil
	}
	return refusal
}
