package manual

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"slices"
)

// CheckLinks reports each relative link that leads to no file or heading, and
// each page that the README does not link to. It does not follow links to the web.
func CheckLinks(files fs.FS) error {
	pages, err := Read(files)
	if err != nil {
		return err
	}
	var faults []error
	readme, listed := pages[0], map[string]bool{}
	for _, page := range pages {
		for _, link := range page.links {
			target, err := follow(files, pages, page, link)
			if err != nil {
				faults = append(faults, fmt.Errorf("%s links to %s: %w", page.Name, link, err))
			} else if page == readme {
				listed[target] = true
			}
		}
	}
	for _, page := range pages[1:] {
		if !listed[page.Name] {
			faults = append(faults, fmt.Errorf("%s does not link to %s", readme.Name, page.Name))
		}
	}
	return errors.Join(faults...)
}

// follow returns the file that a link leads to, or "" if it leads to the web.
func follow(files fs.FS, pages []*Page, from *Page, link string) (string, error) {
	to, err := url.Parse(link)
	if err != nil || to.IsAbs() {
		return "", err
	}
	target := from.Name
	if to.Path != "" {
		target = path.Join(path.Dir(from.Name), to.Path)
	}
	if _, err := fs.Stat(files, target); err != nil {
		return "", errors.New("no such file comes with the manual")
	}
	hasAnchor := func(p *Page) bool { return p.Name == target && p.anchors[to.Fragment] }
	if to.Fragment != "" && !slices.ContainsFunc(pages, hasAnchor) {
		return "", errors.New("no such heading")
	}
	return target, nil
}
