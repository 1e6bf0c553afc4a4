//go:build integration

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

const systemdUnit = "../configs/systemd/cptgw.service"

func systemdAnalyze(t *testing.T, args ...string) (string, error) {
	t.Helper()
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Fatalf("install Debian's systemd: %v", err)
	}
	output, err := exec.Command("systemd-analyze", args...).CombinedOutput()
	return string(output), err
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	unit, err := os.ReadFile(systemdUnit)
	if err != nil {
		t.Fatal(err)
	}
	// systemd looks for the program, which is not installed.
	moved := filepath.Join(t.TempDir(), "cptgw.service")
	if err := os.WriteFile(moved, []byte(strings.ReplaceAll(string(unit), "/usr/bin/cptgw", buildGateway(t))), 0o644); err != nil {
		t.Fatal(err)
	}
	// An unknown key is only a warning, which leaves the exit status 0.
	if output, err := systemdAnalyze(t, "verify", moved); err != nil || strings.Contains(output, "cptgw.service") {
		t.Errorf("verify: %v\n%s", err, output)
	}
}

func TestSystemdUnitIsHardened(t *testing.T) {
	// The threshold is in tenths of the exposure level.
	if output, err := systemdAnalyze(t, "security", "--offline=true", "--threshold=15", systemdUnit); err != nil {
		t.Errorf("security: %v\n%s", err, output)
	}
}

func TestSystemdUnitLetsItsGroupReadOnlyTheLogs(t *testing.T) {
	unit := strings.Split(string(testkit.Must(os.ReadFile(systemdUnit))), "\n")
	for _, line := range []string{"Group=cptgw", "LogsDirectory=cptgw", "LogsDirectoryMode=0750", "UMask=0027", "StateDirectoryMode=0700"} {
		if !slices.Contains(unit, line) {
			t.Errorf("the unit lacks %s", line)
		}
	}
	if slices.ContainsFunc(unit, func(line string) bool { return strings.HasPrefix(line, "DynamicUser") }) {
		t.Error("DynamicUser hides the logs in /var/log/private")
	}
}

// fakeDebian stands in for the commands of postinst, and prints those that change something.
// As under DynamicUser, the user seems to exist while the service runs.
const fakeDebian = `
systemctl() { case $1 in is-active) echo "$state" ;; stop) state=inactive; echo stop ;; *) echo "$1" ;; esac; }
getent() { [ "$state" = active ] || [ -n "$has_user" ]; }
groupadd() { echo groupadd; }
useradd() { echo useradd; }
chown() { echo chown; }
`

func TestSystemdUpgradeMakesTheUserAndStartsOnlyWhatRan(t *testing.T) {
	script := string(testkit.Must(os.ReadFile("../tools/release/debian/postinst")))
	script = fakeDebian + strings.NewReplacer(" /run/", " run/", " /var/", " var/").Replace(script)
	for before, want := range map[string]string{
		"state=inactive": "groupadd useradd daemon-reload",
		"state=active; mkdir -p var/lib/private/cptgw var/log/private/cptgw": "stop groupadd useradd chown chown daemon-reload start",
		"state=activating has_user=yes":                                      "stop daemon-reload start",
		"state=failed has_user=yes":                                          "daemon-reload",
	} {
		command := exec.Command("sh", "-c", "mkdir -p run/systemd/system; "+before+script, "postinst", "configure")
		command.Dir = t.TempDir()
		output, err := command.CombinedOutput()
		if got := strings.Join(strings.Fields(string(output)), " "); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", before, got, err, want)
		}
	}
}

// A call that the filter refuses would show only under systemd, as a data folder that cannot be used.
func TestSystemdUnitAllowsTheDataFolder(t *testing.T) {
	if unit, err := os.ReadFile(systemdUnit); !strings.Contains(string(unit), "\nStateDirectory=cptgw\n") {
		t.Errorf("the unit has no state folder: %v", err)
	}
	var callsIn func(groups ...string) []string
	callsIn = func(groups ...string) (calls []string) {
		listing, err := systemdAnalyze(t, append([]string{"syscall-filter"}, groups...)...)
		if err != nil {
			t.Fatal(err, listing)
		}
		for _, member := range regexp.MustCompile(`(?m)^ +(@?[\w-]+)$`).FindAllStringSubmatch(listing, -1) {
			if calls = append(calls, member[1]); strings.HasPrefix(member[1], "@") {
				calls = append(calls, callsIn(member[1])...)
			}
		}
		return calls
	}
	allowed, refused := callsIn("@system-service"), callsIn("@privileged", "@resources")
	for call := range strings.FieldsSeq("flock fcntl fsync fdatasync ftruncate pwrite64 utimensat renameat mkdirat unlink fchmod") {
		if !slices.Contains(allowed, call) || slices.Contains(refused, call) {
			t.Errorf("the unit refuses %s", call)
		}
	}
}

func TestSystemdVariablesAreFlagsOfRun(t *testing.T) {
	defaults, err := os.ReadFile("../configs/systemd/cptgw.default")
	if err != nil {
		t.Fatal(err)
	}
	help, err := exec.Command(buildGateway(t), "run", "--help").Output()
	if err != nil {
		t.Fatal(err)
	}
	flags := strings.NewReplacer("--", "CPTGW_", "-", "_", ".", "_").Replace(strings.ToUpper(string(help)))
	variables := regexp.MustCompile(`CPTGW_\w+`).FindAllString(string(defaults), -1)
	if len(variables) == 0 {
		t.Fatal("no variables found")
	}
	for _, variable := range variables {
		if !strings.Contains(flags, variable+" ") {
			t.Errorf("run has no flag for %s", variable)
		}
	}
}
