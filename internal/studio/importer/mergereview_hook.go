package importer

import (
	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

// findReviews gives the reasons for review of each mapping of one controller.
var findReviews = func(*project.Project, *mapping.Config, *mapping.Controller) map[*mapping.Mapping][]string { return nil }
