package daemon

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/server/web"
	"cptgw/tools/testkit"
)

// An open file's name in /proc stays with the file, as a mount of one file does.
func TestReloadRefusesAMountedFileThatWasReplaced(t *testing.T) {
	file := filepath.Join(t.TempDir(), "line.yaml")
	saveFile(t, file, controllers)
	mounted := testkit.Must(os.Open(file))
	defer mounted.Close()
	err := Run(Settings{ConfigFile: fmt.Sprint("/proc/self/fd/", mounted.Fd())}, io.Discard, func(d *Daemon) error {
		if _, err := d.Reload(web.PlainReload); err != nil {
			return err
		}
		saveFile(t, file+".new", controllers+"# edited")
		if err := os.Rename(file+".new", file); err != nil {
			return err
		}
		if d.watchFile(); d.describe().FileChangedAt.IsZero() {
			t.Error("the page does not tell of it")
		}
		_, err := d.Reload(web.PlainReload)
		return err
	})
	if !strings.Contains(fmt.Sprint(err), "has been replaced outside") {
		t.Errorf("got %v", err)
	}
}

func TestAFileMountedForItsFolderIsExplained(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "cptgw")
	saveFile(t, folder, controllers)
	if _, _, err := load(filepath.Join(folder, "cptgw.yaml")); !strings.Contains(fmt.Sprint(err), "mount the folder that holds cptgw.yaml") {
		t.Errorf("got %v", err)
	}
}
