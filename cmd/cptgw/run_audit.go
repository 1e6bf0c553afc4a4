package main

import (
	"strings"

	"github.com/spf13/cobra"

	"cptgw/internal/server/audit"
)

func addAuditFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.String("audit-log", "", "record every write in this `FILE`")
	flags.Int("audit-log.max-size", 100, "start a new audit file at this many `MEGABYTES`")
	flags.Int("audit-log.max-files", 10, "keep this `NUMBER` of older audit files; 0 keeps all")
	flags.String("audit-log.on-full", "hold", "the `ACTION` while the audit log cannot keep up: hold the results, or drop its lines")
}

func (s *strictSettings) audit() audit.Settings {
	onFull := strings.ToLower(s.GetString("audit-log.on-full"))
	if onFull != "hold" && onFull != "drop" {
		s.refuse("audit-log.on-full", "hold or drop")
	}
	return audit.Settings{Rotation: s.rotation("audit-log"), Drops: onFull == "drop"}
}
