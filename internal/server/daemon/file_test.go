package daemon

import (
	"errors"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"cptgw/internal/server/web"
)

func scrapeSaysFileDiffers(t *testing.T, d *Daemon) bool {
	t.Helper()
	response := httptest.NewRecorder()
	d.collector.Handler(nil).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	_, value, found := strings.Cut(response.Body.String(), "\ncptgw_config_file_differs ")
	if !found {
		t.Fatal("the metric is missing")
	}
	return value[0] == '1'
}

// saveOld gives every version one time, which is old enough to be trusted.
func saveOld(t *testing.T, file, content string) {
	t.Helper()
	saveFile(t, file, content)
	if err := os.Chtimes(file, time.Time{}, time.Unix(1_700_000_000, 0)); err != nil {
		t.Fatal(err)
	}
}

func TestMetricFollowsTheFileOnDisk(t *testing.T) {
	withDaemon(t, Settings{}, func(d *Daemon, file string) {
		const running, edited = controllers + "# 1", controllers + "# 2"
		inPlace := func(content string) func() error {
			return func() error { saveOld(t, file, content); return nil }
		}
		byRename := func(content string) func() error {
			return func() error { saveOld(t, file+".new", content); return os.Rename(file+".new", file) }
		}
		for _, step := range []struct {
			what    string
			do      func() error
			differs bool
		}{
			{"a save that changes nothing", inPlace(running), false},
			{"a save by rename", byRename(edited), true},
			{"undoing it", byRename(running), false},
			{"an edit that keeps size and time, since an untouched file is not read", inPlace(edited), false},
			{"the comparison has grown old", func() error { d.file.comparedAt = time.Now().Add(-rereadInterval); return nil }, true},
			{"a reload", func() error { _, err := d.Reload(web.PlainReload); return err }, false},
			{"deleting it", func() error { return os.Remove(file) }, true},
			{"a folder in its place", func() error { return os.Mkdir(file, 0o700) }, true},
			{"bringing it back", func() error { return errors.Join(os.Remove(file), byRename(edited)()) }, false},
		} {
			if err := step.do(); err != nil {
				t.Fatal(step.what, err)
			}
			if d.watchFile(); scrapeSaysFileDiffers(t, d) != step.differs {
				t.Errorf("after %s, it differs: %t", step.what, !step.differs)
			}
		}
	})
}

func TestFileThatBecomesUnreadableDiffers(t *testing.T) {
	withDaemon(t, Settings{}, func(d *Daemon, file string) {
		saveOld(t, file, controllers+"# 1")
		d.watchFile()
		if err := os.Chmod(file, 0); err != nil {
			t.Fatal(err)
		}
		if _, err := os.ReadFile(file); err == nil {
			t.Skip("this user can read any file")
		}
		if d.watchFile(); !scrapeSaysFileDiffers(t, d) || !errors.Is(d.describe().FileError, fs.ErrPermission) {
			t.Errorf("the page is told %+v", d.describe())
		}
	})
}

func TestScrapeNeitherReadsTheFileNorWaitsForItsReader(t *testing.T) {
	withDaemon(t, Settings{}, func(d *Daemon, file string) {
		saveFile(t, file, controllers+"# 2")
		d.reloading.Lock()
		defer d.reloading.Unlock()
		if scrapeSaysFileDiffers(t, d) {
			t.Error("the scrape has looked at the file")
		}
	})
}
