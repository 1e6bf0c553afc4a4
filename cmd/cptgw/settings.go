package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/viper"

	"cptgw/internal/base/text"
	"cptgw/internal/base/trace"
	"cptgw/internal/server/cluster"
	"cptgw/internal/server/credentials"
	"cptgw/internal/server/daemon"
	"cptgw/internal/server/datafolder"
	"cptgw/internal/server/spool"
	"cptgw/mapping"
)

const variablePrefix = "CPTGW"

var (
	variableSpelling = strings.NewReplacer("-", "_", ".", "_")
	errNoConfig      = usagef("name the configuration with --config FILE; 'cptgw import' writes one, and 'cptgw demo' needs none")
)

// settingsOf gives each flag of a command a CPTGW_ variable to fall back on.
func settingsOf(command *cobra.Command) *viper.Viper {
	// Viper would take the dot in web.config.file for nesting.
	settings := viper.NewWithOptions(viper.KeyDelimiter("::"), viper.EnvKeyReplacer(variableSpelling))
	settings.SetEnvPrefix(variablePrefix)
	settings.AutomaticEnv()
	_ = settings.BindPFlags(command.Flags()) // fails only for a nil flag
	return settings
}

// variableFor returns the name of the environment variable that stands for a flag.
func variableFor(flag string) string {
	return variablePrefix + "_" + strings.ToUpper(variableSpelling.Replace(flag))
}

func loadConfig(settings *viper.Viper) (*mapping.Config, error) {
	file := settings.GetString("config")
	if file == "" {
		return nil, errNoConfig
	}
	return mapping.Load(file)
}

// serveSettings reads the flags that run and demo share.
func serveSettings(command *cobra.Command) (daemon.Settings, error) {
	s, build := strictSettings{Viper: settingsOf(command)}, currentBuild()
	settings := daemon.Settings{
		WebConfigFile: s.GetString("web.config.file"), Version: build.Version, Commit: build.Commit,
		Trace: func(warn func(string)) (trace.DialFunc, func(), error) { return openTrace(command, warn) },
	}
	if s.IsSet("listen") {
		settings.Listen = s.GetString("listen")
		s.err = checkListen(settings.Listen, daemon.DefaultListen)
	}
	if settings.Log.Level.UnmarshalText([]byte(s.GetString("log-level"))) != nil {
		s.refuse("log-level", "debug, info, warn or error")
	}
	format := strings.ToLower(s.GetString("log-format"))
	settings.Log.JSON = format == "json"
	if format != "json" && format != "text" {
		s.refuse("log-format", "text or json")
	}
	return settings, s.err
}

// runSettings reads and checks all the flags of run.
func runSettings(command *cobra.Command) (daemon.Settings, error) {
	settings, err := serveSettings(command)
	s := strictSettings{Viper: settingsOf(command), err: err}
	settings.ConfigFile, settings.Node = s.GetString("config"), s.node()
	settings.Shadow, settings.ControlByHTTP = s.boolean("shadow"), s.boolean("web.enable-reload")
	settings.OmitMappingMetrics, settings.Editors = !s.boolean("metrics.mappings"), s.editors()
	settings.Audit, settings.Log.Rotation = s.audit(), s.rotation("log-file")
	settings.Cluster, settings.History = s.cluster(), s.history()
	settings.DataFolder = &datafolder.Place{
		Chosen: s.GetString("data-dir"), ConfigFile: settings.ConfigFile, Node: s.givenNode(), Shadow: settings.Shadow,
	}
	for _, flag := range []string{"audit-log", "log-file"} {
		if sameFile(s.GetString(flag), settings.ConfigFile) {
			return settings, usagef("--%s names the configuration, which it would spoil; name another file", flag)
		}
	}
	switch {
	case s.err != nil:
		return settings, s.err
	case sameFile(settings.Audit.File, settings.Log.File):
		return settings, usagef("--audit-log and --log-file name the same file; give each its own")
	case settings.Shadow && len(settings.Cluster.Endpoints) > 0:
		return settings, usagef("a gateway in shadow cannot join a cluster, since it would not write to its share; leave out --cluster.endpoints")
	case settings.ConfigFile == "":
		return settings, errNoConfig
	}
	return settings, nil
}

// strictSettings reads flags and variables, and collects an error for each bad one. Viper alone
// would take CPTGW_SHADOW=yes for false, and the gateway would write.
type strictSettings struct {
	*viper.Viper
	err error
}

func (s *strictSettings) boolean(flag string) bool {
	value, err := strconv.ParseBool(s.GetString(flag))
	if err != nil {
		s.refuse(flag, "true or false")
	}
	return value
}

func (s *strictSettings) number(flag string, least, most int) int {
	value, err := strconv.Atoi(s.GetString(flag))
	if err != nil || value < least || value > most {
		s.refuse(flag, fmt.Sprintf("a whole number from %d to %d", least, most))
	}
	return value
}

// rotation reads the flag that names a log's file, and the two flags that limit its size.
func (s *strictSettings) rotation(flag string) spool.Rotation {
	const terabyte = 1 << 20 // in megabytes
	return spool.Rotation{
		File: s.GetString(flag), MaxMegabytes: s.number(flag+".max-size", 1, terabyte), MaxFiles: s.number(flag+".max-files", 0, math.MaxInt16),
	}
}

// editors returns the users who may edit from the page. There are none while editing is off, whoever is named.
func (s *strictSettings) editors() (names []string) {
	if !s.boolean("web.enable-edit") {
		return nil
	}
	for name := range strings.SplitSeq(s.GetString("web.editors"), ",") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	if names == nil {
		s.err = errors.Join(s.err, usagef("--web.enable-edit needs the names of those who may edit, as in --web.editors alice,bob"))
	}
	return names
}

func (s *strictSettings) givenNode() string { return strings.TrimSpace(s.GetString("node")) }

// node returns the gateway's name, which is the host name unless one is given.
func (s *strictSettings) node() string {
	host, _ := os.Hostname()
	node := cmp.Or(s.givenNode(), host)
	if node == "" || len(node) > 255 || text.Printable(node) != node {
		s.refuse("node", "a short name for this gateway, such as gateway-a")
	}
	return node
}

func (s *strictSettings) cluster() cluster.Settings {
	settings := cluster.Settings{
		Name: s.GetString("cluster.name"), User: s.GetString("cluster.user"), PasswordFile: s.GetString("cluster.password-file"),
		Endpoints: strings.FieldsFunc(s.GetString("cluster.endpoints"), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }),
		TLS: credentials.TLSFiles{
			CA: s.GetString("cluster.ca-file"), Cert: s.GetString("cluster.cert-file"), Key: s.GetString("cluster.key-file"),
		},
	}
	if err := settings.Check(); err != nil {
		s.err = errors.Join(s.err, usageError{err})
	}
	return settings
}

func (s *strictSettings) refuse(flag, wanted string) {
	s.err = errors.Join(s.err, usagef("--%s or %s is %q; use %s", flag, variableFor(flag), s.GetString(flag), wanted))
}

// sameFile reports whether two names lead to one file, even if that does not exist yet.
func sameFile(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	a, _ = filepath.Abs(a)
	b, _ = filepath.Abs(b)
	return a == b
}
