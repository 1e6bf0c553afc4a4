//go:build linux

package datafolder

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

// The names are spelled out, since a release that changed one would lose the memory.
func TestPlaces(t *testing.T) {
	const config, home = "/etc/cptgw/Line 1.yaml", "HOME=/home/kim"
	for _, c := range []struct {
		variables string
		place     Place
		want      string
	}{
		{home, Place{ConfigFile: config}, "/home/kim/.local/state/cptgw/line-1-657ec3e6544c"},
		{home, Place{ConfigFile: "/etc/x/../cptgw//Line 1.yaml"}, "/home/kim/.local/state/cptgw/line-1-657ec3e6544c"},
		{home + " XDG_STATE_HOME=relative", Place{ConfigFile: config}, "/home/kim/.local/state/cptgw/line-1-657ec3e6544c"},
		{home + " XDG_STATE_HOME=/state", Place{ConfigFile: config}, "/state/cptgw/line-1-657ec3e6544c"},
		{"XDG_STATE_HOME=/state STATE_DIRECTORY=/a:/b", Place{ConfigFile: config}, "/a/line-1-657ec3e6544c"},
		{"STATE_DIRECTORY=/a", Place{Root: "/r", ConfigFile: config, Shadow: true}, "/r/line-1-657ec3e6544c/shadow"},
		{"", Place{Root: "/r", ConfigFile: "/opt/Line 1.yaml"}, "/r/line-1-2ac14ad4a9a4"},
		{"", Place{Root: "/r", ConfigFile: config, Node: "../B"}, "/r/line-1-b-734356eec818"},
		{home, Place{Chosen: "/data", ConfigFile: config, Node: "b"}, "/data"},
		{home, Place{Chosen: "/data", Shadow: true}, "/data/shadow"},
		{"", Place{ConfigFile: config}, ""},
	} {
		for variable := range strings.FieldsSeq("HOME= XDG_STATE_HOME= STATE_DIRECTORY= " + c.variables) {
			name, value, _ := strings.Cut(variable, "=")
			t.Setenv(name, value)
		}
		if got, err := c.place.path(); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%+v with %s: got %q, %v; want %q", c.place, c.variables, got, err, c.want)
		}
	}
}

func TestRelativeConfigurationHasTheSamePlace(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	relative, absolute := Place{Root: "/r", ConfigFile: "a.yaml"}, Place{Root: "/r", ConfigFile: filepath.Join(dir, "a.yaml")}
	if got, want := testkit.Must(relative.path()), testkit.Must(absolute.path()); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSaveToADeletedFolderFails(t *testing.T) {
	f, _ := open(t, usedFolder(t))
	check(t, os.RemoveAll(f.Dir()))
	if f.Save(nil) == nil {
		t.Error("it claims to have saved")
	}
	wantWarning(t, f, "has been deleted")
}
