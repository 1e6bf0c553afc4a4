package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"cptgw/internal/base/text"
	"cptgw/internal/server/revisions"
	"cptgw/internal/server/web"
)

// Rollback saves a revision over the gateway's file, and has the gateway reload. With the number 0 it takes the latest revision that
// differs from the running file. If the gateway refuses the revision, the file is put back.
func (c Client) Rollback(ctx context.Context, path string, number int, order web.ReloadOrder) (answer string, err error) {
	found, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("cannot read the configuration: %w; --config must name the file that the gateway runs", err)
	}
	list, err := c.Revisions(ctx)
	if err != nil {
		return "", err
	}
	if number == 0 {
		i := slices.IndexFunc(list.Revisions, func(r revisions.Revision) bool { return r.Number != list.Running && r.Digest != list.Digest })
		if i < 0 {
			return "", errors.New("the gateway has run no other file, so there is nothing to go back to")
		}
		number = list.Revisions[i].Number
	}
	wanted, err := c.Revision(ctx, number)
	if err != nil {
		return "", err
	}
	if err := checkWritable(path); err != nil {
		return "", err
	}
	// A file that is in no revision has somebody's edits in it, so it gets a backup.
	isKept := list.Running != 0 && revisions.Digest(found) == list.Digest
	backup, err := replaceFile(path, found, wanted, !isKept)
	if err != nil {
		return "", err
	}
	name, aboutBackup := text.Printable(path), ""
	if backup != "" {
		aboutBackup = fmt.Sprintf("\nthe file as it was is kept as %s", text.Printable(backup))
	}
	order.Origin.Restores, order.Digest = number, revisions.Digest(wanted)
	answer, err = c.Reload(ctx, order)
	switch {
	case err == nil:
		return fmt.Sprintf("%s is revision %d again%s\n%s", name, number, aboutBackup, answer), nil
	case errors.Is(err, errNoAnswer):
		return "", fmt.Errorf("%w\n%s now has revision %d; `cptgw revisions` tells whether the gateway runs it%s", err, name, number, aboutBackup)
	}
	if _, undoErr := replaceFile(path, wanted, found, false); undoErr != nil {
		return "", fmt.Errorf("%w\n%s still has revision %d, and could not be put back: %w%s", err, name, number, undoErr, aboutBackup)
	}
	if backup != "" {
		_ = os.Remove(backup) // a spare copy does no harm
	}
	return "", fmt.Errorf("%w\n%s is as it was", err, name)
}
