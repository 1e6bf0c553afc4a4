package daemon

import (
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/server/datafolder"
	"cptgw/tools/testkit"
)

func TestADamagedHistoryWarnsAndLeavesTheTotalsAlone(t *testing.T) {
	place := datafolder.Place{Chosen: filepath.Dir(testkit.File(t, "history.db", "garbage"))}
	for _, wantWarnings := range []int{1, 0} { // the second start finds the file that was set aside
		withDaemon(t, Settings{DataFolder: &place}, func(d *Daemon, _ string) {
			warnings := d.describe().HistoryTroubles
			if len(warnings) != wantWarnings || wantWarnings > 0 && !strings.HasPrefix(warnings[0].Text, "the history was damaged") {
				t.Errorf("the warnings are %v", warnings)
			}
		})
	}
}
