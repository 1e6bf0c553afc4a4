package main

import (
	"time"

	"github.com/spf13/cobra"

	"cptgw/internal/base/duration"
	"cptgw/internal/server/history"
)

func addHistoryFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.String("history.max-age", "30d", "keep each event for this `TIME` after it has ended")
	flags.Int("history.max-size", history.DefaultMaxMegabytes, "keep the history's file within this many `MEGABYTES`")
}

func (s *strictSettings) history() history.Settings {
	const mostMegabytes = 10_000
	maxAge, err := duration.Parse(s.GetString("history.max-age"))
	// The least age guards against 6m, which may be meant as six months and would erase the history.
	if err != nil || maxAge < time.Hour {
		s.refuse("history.max-age", "an hour or more, with its unit, such as 30d or 720h")
	}
	return history.Settings{MaxAge: maxAge, MaxMegabytes: s.number("history.max-size", 1, mostMegabytes)}
}
