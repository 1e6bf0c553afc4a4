package main

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/internal/base/trace"
)

func addTraceFlag(command *cobra.Command) {
	command.Flags().String("trace", "", "record the traffic with the controllers for Wireshark, in this `FILE.pcapng`")
	_ = command.MarkFlagFilename("trace", "pcapng") // the flag exists
}

// openTrace starts --trace. Without that flag dial is nil, which means the
// system's own way. Call finish after the connections are closed.
func openTrace(command *cobra.Command, warn func(string)) (dial trace.DialFunc, finish func(), err error) {
	name := settingsOf(command).GetString("trace")
	if name == "" {
		return nil, func() {}, nil
	}
	// If the user forgets the file's name, the flag takes the next argument, which may be some other file.
	if extension := strings.ToLower(filepath.Ext(name)); extension != ".pcapng" && extension != ".pcap" {
		return nil, nil, usagef("--trace is %q; name a file that ends in .pcapng", name)
	}
	file, err := trace.Create(name)
	if err != nil {
		return nil, nil, fmt.Errorf("the trace cannot be saved: %w", err)
	}
	recorder, err := trace.Start(file, trace.Options{Application: currentBuild().String(), Warn: warn})
	if err != nil {
		file.Close()
		return nil, nil, fmt.Errorf("the trace cannot be saved: %w", err)
	}
	return recorder.Dial, func() {
		recorder.Close()
		if err := file.Close(); err != nil {
			warn("the trace may not be whole: " + err.Error())
		}
	}, nil
}

// diagnostics are --trace and --log-level, for a command that otherwise keeps no log.
type diagnostics struct {
	dial   trace.DialFunc
	logger *slog.Logger // discards everything without --log-level
	finish func()       // call it after the connections are closed
}

func addDiagnosticFlags(command *cobra.Command) {
	addTraceFlag(command)
	command.Flags().String("log-level", "", "log to standard error from this `LEVEL` up; debug shows each request")
}

func openDiagnostics(command *cobra.Command) (d diagnostics, err error) {
	stderr := command.ErrOrStderr()
	d.logger = slog.New(slog.DiscardHandler)
	if name := settingsOf(command).GetString("log-level"); name != "" {
		var level slog.Level
		if level.UnmarshalText([]byte(name)) != nil {
			return d, usagef("the log level is %q; use debug, info, warn or error", name)
		}
		d.logger = slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: level}))
	}
	d.dial, d.finish, err = openTrace(command, warnTo(stderr))
	return d, err
}
