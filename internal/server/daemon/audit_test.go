package daemon

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/gateway"
	"cptgw/internal/server/audit"
	"cptgw/internal/server/spool"
)

func TestDroppedAuditLinesShowAndFailTheRun(t *testing.T) {
	settings := Settings{
		ConfigFile: filepath.Join(t.TempDir(), "line.yaml"), Audit: audit.Settings{Rotation: spool.Rotation{File: os.DevNull}, Drops: true},
	}
	saveFile(t, settings.ConfigFile, controllers)
	err := Run(settings, io.Discard, func(d *Daemon) error {
		for d.audit.Dropped() == 0 { // the queue fills faster than it is encoded
			d.audit.Record(gateway.Write{})
		}
		if d.watchLogs(); d.describe().AuditDropped == 0 || d.describe().AuditDroppedAt.IsZero() {
			t.Errorf("the page is told %+v", d.describe())
		}
		return nil
	})
	if !strings.Contains(fmt.Sprint(err), "has no line for") {
		t.Errorf("the run ended with %v", err)
	}
}
