package doctor

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"

	"cptgw/gateway"
	"cptgw/internal/commission"
	"cptgw/mapping"
)

// Check is [gateway.Check], with the two ways of reading compared on every controller.
func Check(ctx context.Context, config *mapping.Config, options gateway.Options) (gateway.Report, error) {
	report, err := gateway.Check(ctx, config, options)
	if err != nil {
		return report, err
	}
	var group sync.WaitGroup
	disagreements := make([]mapping.Problems, len(config.Controllers))
	for i, c := range config.Controllers {
		// If a controller could not be checked, the report says why already, so a warning here would repeat it.
		// A disagreement is kept, since a wrong shortcut may be the cause.
		wasChecked := slices.ContainsFunc(report.Controllers, func(checked gateway.CheckedController) bool { return checked.Controller == c })
		group.Go(func() {
			found := checkReads(ctx, config, c, options.DialContext, options.Logger)
			disagreements[i] = slices.DeleteFunc(found, func(p mapping.Problem) bool { return p.Warning && !wasChecked })
		})
	}
	group.Wait()
	report.Problems = append(slices.Concat(disagreements...), report.Problems...) // first, since they put every value in doubt
	return report, ctx.Err()
}

// checkReads compares the two ways of reading for the tags that a configuration
// reads from one controller. A disagreement is an error, and a comparison that
// could not be made is a warning. dial and logger may be nil.
func checkReads(ctx context.Context, config *mapping.Config, c *mapping.Controller, dial func(ctx context.Context, network, address string) (net.Conn, error), logger *slog.Logger) mapping.Problems {
	uses := usesOf(config, c)
	if c.PlainReads || len(uses) == 0 {
		return nil
	}
	link := commission.LinkTo(c)
	link.DialContext, link.Logger = dial, logger
	result, err := compareReads(ctx, link, uses, nil)
	switch {
	case err != nil:
		problem := c.Problem("name", fmt.Errorf("reading by shortcut could not be compared with reading by name: %w", err))
		problem.Warning = true
		return mapping.Problems{problem}
	case len(result.disagreements) > 0:
		return mapping.Problems{c.Problem("reads", result.disagreement())}
	}
	return nil
}
