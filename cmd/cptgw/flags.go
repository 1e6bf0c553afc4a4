package main

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cptgw/logix"
)

// familyFlag is a --family flag. Zero is auto.
type familyFlag logix.Family

func (f *familyFlag) String() string { return logix.Family(*f).String() }
func (f *familyFlag) Type() string   { return "FAMILY" }

func (f *familyFlag) Set(name string) error {
	family, err := logix.ParseFamily(name)
	*f = familyFlag(family)
	return err
}

// addFamilyFlag adds --family. auto says, for the help, what the command takes if no family is given.
func addFamilyFlag(command *cobra.Command, family *logix.Family, auto string) {
	families := logix.FamilyNames()
	command.Flags().Var((*familyFlag)(family), "family", strings.Join(families, ", ")+" or auto, which is "+auto)
	_ = command.RegisterFlagCompletionFunc("family", cobra.FixedCompletions(families, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

func addJSONFlag(command *cobra.Command, asJSON *bool) {
	command.Flags().BoolVar(asJSON, "json", false, "print one JSON object a line")
}

func addConfigFlag(command *cobra.Command) {
	command.Flags().StringP("config", "c", "", "the configuration `FILE`")
}

// explainFlagError replaces the errors of Go's parsers, such as "strconv.ParseInt: invalid syntax", with what to type.
func explainFlagError(_ *cobra.Command, err error) error {
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	if !ok {
		return err
	}
	flag := invalid.GetFlag()
	if wanted, ok := wantedByType[flag.Value.Type()]; ok {
		return fmt.Errorf("--%s is %q; %s", flag.Name, invalid.GetValue(), wanted)
	}
	return fmt.Errorf("--%s: %w", flag.Name, invalid.Unwrap())
}

var wantedByType = map[string]string{
	"bool":     "use true or false",
	"int":      "use a whole number",
	"uint8":    "use a whole number from 0 to 255",
	"duration": "give a time with its unit, such as 500ms, 10s or 5m",
}

func checkListen(listen, example string) error {
	_, port, _ := net.SplitHostPort(listen) // an error leaves no port
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return usagef("--listen is %q; give an address and a port, such as %s", listen, example)
	}
	return nil
}

// arguments checks the number of a command's arguments, and shows the command's form if it is wrong.
// A negative most is no limit.
func arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing; the form is: %s", command.UseLine())
		case most >= 0 && len(args) > most:
			return fmt.Errorf("%q is one argument too many; the form is: %s", args[most], command.UseLine())
		}
		return nil
	}
}

// fileGoesIn is for a command that takes no arguments. If it is given a file, the error says which flag the file belongs behind.
func fileGoesIn(flag string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		file, extension := shellWord(args[0]), strings.ToLower(filepath.Ext(args[0]))
		isExport := extension == ".l5x" || extension == ".l5k"
		switch {
		case isExport && command.Flags().Lookup("export") != nil:
			return fmt.Errorf("put --export in front of the file, as in --export %s", file)
		case isExport:
			return fmt.Errorf("%s is an export; make a configuration from it with: cptgw import %[1]s -o FILE", file)
		case extension == "":
			return arguments(0, 0)(command, args)
		}
		return fmt.Errorf("put --%s in front of the file: %s --%[1]s %[3]s", flag, command.CommandPath(), file)
	}
}
