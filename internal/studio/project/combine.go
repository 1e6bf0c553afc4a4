package project

import "slices"

// Combine adds the tags of the other projects to one of them, as importing them in Studio 5000 would,
// and returns that one. It is the first whole controller, or else the first project.
// A tag that exists already stays as it is, and the logic of the others is left out.
// The projects must not be used afterwards.
func Combine(projects []*Project) *Project {
	p := projects[max(0, slices.IndexFunc(projects, func(p *Project) bool { return p.Whole }))]
	for _, other := range projects {
		for program := range other.catalog.Programs() {
			p.catalog.AddProgram(program)
		}
		for _, tag := range other.tags {
			if p.Declares(tag.Program, tag.Name) {
				continue
			}
			if p.addTag(tag); tag.broken == nil {
				p.catalog.Add(&tag.Tag)
			}
		}
	}
	return p
}
