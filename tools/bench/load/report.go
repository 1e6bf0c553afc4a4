package main

import (
	"fmt"
	"io"
	"text/tabwriter"
)

// result is one run of the gateway. Times are in seconds, and sizes in MB.
type result struct {
	mappings       float64
	loaded         float64 // the time from the start until it served HTTP
	running        float64 // the time from the start until every Dest had been written
	scanCores      float64 // CPU use between scrapes
	cores          float64 // CPU use with the scrapes included
	scrape         float64 // the median time of a scrape
	peak           float64 // peak resident memory, from the start through the last scrape
	writes         float64 // writes in a second
	stored         float64 // MB written to the disk in a second
	overruns       float64
	reload         float64
	reloadPeak     float64
	reloadOverruns float64
	auditDropped   float64
}

func report(out io.Writer, small, large result) error {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	for _, row := range []struct {
		name, format string
		small, large float64
	}{
		{"mappings", "%.0f", small.mappings, large.mappings},
		{"configuration loaded after", "%.2f s", small.loaded, large.loaded},
		{"every Dest written after", "%.2f s", small.running, large.running},
		{"writes a second", "%.0f", small.writes, large.writes},
		{"overruns", "%.0f", small.overruns, large.overruns},
		{"CPU between scrapes", "%.4f cores", small.scanCores, large.scanCores},
		{"CPU with scrapes", "%.4f cores", small.cores, large.cores},
		{"written to disk a second", "%.2f MB", small.stored, large.stored},
		{"scrape", "%.3f s", small.scrape, large.scrape},
		{"peak memory", "%.0f MB", small.peak, large.peak},
		{"reload, every mapping changed", "%.2f s", small.reload, large.reload},
		{"peak memory with the reload", "%.0f MB", small.reloadPeak, large.reloadPeak},
		{"overruns with the reload", "%.0f", small.reloadOverruns, large.reloadOverruns},
		{"audit lines dropped", "%.0f", small.auditDropped, large.auditDropped},
	} {
		fmt.Fprintf(table, "%s\t"+row.format+"\t"+row.format+"\t", row.name, row.small, row.large)
		if row.small > 0 {
			fmt.Fprintf(table, "%.1f times", row.large/row.small)
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}
