package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/server/daemon"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// fakeServices stands in for Windows.
type fakeServices struct {
	refusal   error
	installed []string
	hosting   func(start func() error, stop func()) error
	events    []string
	pipe      net.Listener // on loopback, for want of a named pipe
	protected []string
}

func (f *fakeServices) Install(args []string) error {
	f.installed = args
	return f.refusal
}

func (f *fakeServices) DataRoot() string {
	return filepath.Join(os.Getenv("XDG_STATE_HOME"), "service")
}

func (f *fakeServices) Protect(path string) error {
	f.protected = append(f.protected, path)
	return nil
}

func (f *fakeServices) Start() error     { return f.refusal }
func (f *fakeServices) Stop() error      { return f.refusal }
func (f *fakeServices) Uninstall() error { return f.refusal }

func (f *fakeServices) Host(hooks daemon.ServiceHooks) error {
	return f.hosting(func() error { return hooks.Start(daemon.StartUnasked) }, hooks.Shutdown)
}

func (f *fakeServices) OpenLog() (daemon.EventLog, error) {
	at := func(level string) func(string) error {
		return func(message string) error {
			f.events = append(f.events, level+": "+message)
			return nil
		}
	}
	return daemon.EventLog{Info: at("info"), Warning: at("warning"), Error: at("error")}, nil
}

func (f *fakeServices) Listen() (_ net.Listener, err error) {
	f.pipe, err = net.Listen("tcp", anyPort)
	return f.pipe, err
}

func (f *fakeServices) Dial(context.Context) (net.Conn, error) {
	if f.refusal != nil {
		return nil, f.refusal
	}
	return net.Dial("tcp", f.pipe.Addr().String())
}

func runServiceCommand(t *testing.T, manager daemon.ServiceManager, args ...string) error {
	command := newServiceCommand(manager)
	command.SetArgs(args)
	command.SetOut(io.Discard)
	command.SetErr(io.Discard)
	return command.ExecuteContext(t.Context())
}

// enterServiceFolder moves to a folder with good.yaml and bad.yaml.
func enterServiceFolder(t *testing.T, controller string) string {
	t.Chdir(t.TempDir())
	good := fmt.Sprintf("controllers: [{name: a, address: '%s'}]\nmappings: [{dest: Out, expression: '7', valid: OK}]\n", controller)
	folder, err := os.Getwd()
	err = errors.Join(err, os.WriteFile("good.yaml", []byte(good), 0o600), os.WriteFile("bad.yaml", []byte(good+"colour: red\n"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

func TestServiceInstallKeepsFlagsAndVariables(t *testing.T) {
	folder := enterServiceFolder(t, "127.0.0.1")
	t.Setenv("CPTGW_SHADOW", "true")
	windows := &fakeServices{}
	if err := runServiceCommand(t, windows, "install", "-c", "good.yaml", "--audit-log", "my writes.jsonl", "--log-file", "my.log", "--trace", "my.pcapng", "--metrics.mappings=false", "--data-dir", "data"); err != nil {
		t.Fatal(err)
	}
	want := []string{"service", "run", "--audit-log=" + filepath.Join(folder, "my writes.jsonl"),
		"--config=" + filepath.Join(folder, "good.yaml"), "--data-dir=" + filepath.Join(folder, "data"), "--log-file=" + filepath.Join(folder, "my.log"),
		"--metrics.mappings=false", "--shadow=true", "--trace=" + filepath.Join(folder, "my.pcapng")}
	if !slices.Equal(windows.installed, want) {
		t.Errorf("installed %q, want %q", windows.installed, want)
	}
	if made, _ := filepath.Glob("my*"); len(made) > 0 {
		t.Errorf("%q were created, so they belong to the administrator", made)
	}
}

func TestServiceGetsAProtectedDataFolder(t *testing.T) {
	b := newBench(t, sim.Config{})
	// A service that an earlier release installed comes straight to run.
	for _, step := range []string{"install", "run"} {
		t.Setenv("XDG_STATE_HOME", t.TempDir())
		windows := &fakeServices{hosting: func(start func() error, stop func()) error {
			defer stop()
			return start()
		}}
		if err := runServiceCommand(t, windows, step, "-c", b.file, "--listen", anyPort); err != nil {
			t.Fatal(err)
		}
		used, _ := filepath.Glob(filepath.Join(windows.DataRoot(), "line-*"))
		if !slices.Equal(windows.protected, []string{windows.DataRoot()}) || (len(used) == 1) != (step == "run") {
			t.Errorf("%s protected %q and used %q", step, windows.protected, used)
		}
	}
}

func TestServiceInstallRefusesWhatWouldNotStart(t *testing.T) {
	enterServiceFolder(t, "127.0.0.1")
	for args, want := range map[string]string{
		"":                              "--config",
		"-c none.yaml":                  "none.yaml",
		"-c bad.yaml":                   "bad.yaml:3:1",
		"-c good.yaml --once":           "unknown flag",
		"-c good.yaml --log-level loud": "loud",
		"-c good.yaml --listen 9818":    "9818",
		"-c good.yaml --audit-log a/b":  "does not exist",
		"-c good.yaml --log-file a/b":   "does not exist",
		"-c good.yaml --cluster.endpoints 127.0.0.1:1": "needs an owner tag",
		"-c good.yaml --audit-log good.yaml":           "names the configuration",
		"-c good.yaml --web.config.file x":             "--web.config.file x",
	} {
		windows := &fakeServices{}
		err := runServiceCommand(t, windows, strings.Fields("install "+args)...)
		if err == nil || !strings.Contains(err.Error(), want) || windows.installed != nil {
			t.Errorf("%q: got %v and installed %q; want %q", args, err, windows.installed, want)
		}
	}
}

func TestServiceRefusalsSayWhatToDo(t *testing.T) {
	if err := runServiceCommand(t, &fakeServices{refusal: os.ErrPermission}, "start"); !strings.Contains(fmt.Sprint(err), "Run as administrator") {
		t.Errorf("without rights: %v", err)
	}
	if err := runServiceCommand(t, nil, "install", "--config", "a.yaml"); !strings.Contains(fmt.Sprint(err), "systemd") {
		t.Errorf("without Windows: %v", err)
	}
}

func TestServiceStopClearsValidTags(t *testing.T) {
	tags, err := sim.Declare("Out DINT", "OK BOOL")
	if err != nil {
		t.Fatal(err)
	}
	controller, err := sim.Start(sim.Config{Family: logix.Family5580, Tags: tags})
	if err != nil {
		t.Fatal(err)
	}
	defer controller.Close()
	valid := make(chan bool, 16)
	controller.OnWrite(func(w sim.Write) {
		if w.Path.String() == "OK" && w.Old != w.New {
			valid <- w.New.Bits() != 0
		}
	})
	enterServiceFolder(t, controller.Addr())
	windows := &fakeServices{hosting: func(start func() error, stop func()) error {
		if err := start(); err != nil {
			return err
		}
		<-valid
		stop()
		return nil
	}}
	if err := runServiceCommand(t, windows, "install", "-c", "good.yaml", "--listen", "127.0.0.1:0"); err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	if err := runServiceCommand(t, windows, windows.installed[1:]...); err != nil {
		t.Fatal(err)
	}
	if len(valid) != 1 || <-valid {
		t.Error("the stop returned with the valid tag still set")
	}
	if !slices.ContainsFunc(windows.events, func(e string) bool { return strings.HasPrefix(e, "info: ") && strings.Contains(e, "serving") }) {
		t.Errorf("events: %q", windows.events)
	}
}

func TestServiceStopHoldsUntilServiceStart(t *testing.T) {
	b := newBench(t, sim.Config{})
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	windows := &fakeServices{hosting: func(start func() error, stop func()) error {
		err := start()
		if err == nil {
			stop()
		}
		return err
	}}
	for _, step := range []struct {
		order string
		want  error
	}{{"stop", daemon.ErrStaysStopped}, {"start", nil}} {
		if err := runServiceCommand(t, windows, step.order); err != nil {
			t.Fatal(err)
		}
		if err := runServiceCommand(t, windows, "run", "-c", b.file, "--listen", anyPort); !errors.Is(err, step.want) {
			t.Errorf("a restart after %s gave %v", step.order, err)
		}
	}
}

func TestServiceReportsAFailedStart(t *testing.T) {
	enterServiceFolder(t, "127.0.0.1")
	var told error
	windows := &fakeServices{hosting: func(start func() error, _ func()) error {
		told = start()
		return told
	}}
	if err := runServiceCommand(t, windows, "run", "-c", "bad.yaml"); err == nil || told == nil {
		t.Errorf("the command returned %v, and Windows was told %v", err, told)
	}
	if len(windows.events) != 1 || !strings.HasPrefix(windows.events[0], "error: bad.yaml:3:1") {
		t.Errorf("events: %q", windows.events)
	}
}

func TestServiceReloadAnswers(t *testing.T) {
	b := newBench(t, sim.Config{})
	windows := &fakeServices{}
	ask := func(args ...string) string {
		var out strings.Builder
		command := newServiceCommand(windows)
		command.SetArgs(args)
		command.SetOut(&out)
		command.SilenceErrors, command.SilenceUsage = true, true
		if err := command.ExecuteContext(t.Context()); err != nil {
			return "refused: " + err.Error()
		}
		return out.String()
	}
	var answers []string
	windows.hosting = func(start func() error, stop func()) error {
		err := start()
		b.configure("{dest: Out, expression: 'In *'}")
		answers = append(answers, ask("reload"))
		b.configure(strings.Replace(doubling, "* 2", "* 3", 1))
		answers = append(answers, ask("reload"), ask("drain"))
		stop()
		return err
	}
	if err := runServiceCommand(t, windows, "run", "-c", b.file, "--listen", anyPort); err != nil {
		t.Fatal(err)
	}
	wantAll(t, answers[0], "refused: the configuration was not reloaded", "line.yaml:3:")
	wantAll(t, answers[1], "the configuration was reloaded\nchanged 1 mapping: double\n")
	wantAll(t, answers[2], "refused: no controller has an owner tag")
}
