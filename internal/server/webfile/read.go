// Package webfile reads and changes the file of --web.config.file, which has the format of Prometheus's exporter-toolkit.
//
// It is stricter than the toolkit, for which an empty file means no password and no TLS. An empty file is also what a mistyped shell
// command or a full disk leaves behind. In one way it is more lenient: see mergeUsers.
package webfile

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"cptgw/internal/base/text"
)

const (
	usersKey = "basic_auth_users"
	tlsKey   = "tls_server_config"

	maxBytes = 1 << 20 // ten thousand users
)

// Settings are what the file said at one moment. The zero value is plain HTTP with no password.
type Settings struct {
	Hashes    map[string]string // of the passwords, by user
	TLS       *tls.Config       // with its one certificate loaded; nil for plain HTTP
	Headers   map[string]string
	RateLimit toolkit.RateLimiterConfig
}

// Load reads the file and the certificates that it names. An error says what to do, and leaves it to the caller to name the file.
func Load(path string) (Settings, error) {
	content, err := read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Settings{}, errors.New("the file does not exist; check its name, or make it with `cptgw password USER --web.config.file FILE`")
	} else if err != nil {
		return Settings{}, err
	}
	return settingsIn(content, filepath.Dir(path))
}

// settingsIn checks a file's content. Relative paths in it start at the folder.
func settingsIn(content []byte, folder string) (Settings, error) {
	config, err := parse(content)
	if err != nil {
		return Settings{}, err
	}
	settings := Settings{Hashes: map[string]string{}, Headers: config.HTTPConfig.Header, RateLimit: config.RateLimiterConfig}
	for _, user := range slices.Sorted(maps.Keys(config.Users)) {
		settings.Hashes[user] = string(config.Users[user])
		if !isHash(settings.Hashes[user]) {
			return Settings{}, fmt.Errorf("the password of %q is not a whole bcrypt hash; set it with `cptgw password USER --web.config.file FILE`", user)
		}
	}
	if config.TLSConfig.IsEnabled() {
		config.TLSConfig.SetDirectory(folder)
		if settings.TLS, err = loadTLS(config); err != nil {
			return Settings{}, fmt.Errorf("%s: %w; correct that, let the gateway's user read the files, or make new ones with `cptgw certificate --web.config.file FILE`", tlsKey, err)
		}
	}
	if err := checkHeaders(settings.Headers); err != nil {
		return Settings{}, err
	}
	return settings, nil
}

// allowedHeaders are those that the toolkit's format allows, each with its values, or nil for any value.
// The toolkit can check only a file on disk, which may have changed since it was read here.
var allowedHeaders = map[string][]string{
	"Content-Security-Policy": nil, "Strict-Transport-Security": nil, "X-XSS-Protection": nil,
	"X-Content-Type-Options": {"nosniff"}, "X-Frame-Options": {"deny", "sameorigin"},
}

func checkHeaders(headers map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		switch values, isAllowed := allowedHeaders[name]; {
		case !isAllowed:
			return fmt.Errorf("the header %q cannot be set; use one of %s", name, strings.Join(slices.Sorted(maps.Keys(allowedHeaders)), ", "))
		case values != nil && !slices.Contains(values, headers[name]):
			return fmt.Errorf("the header %s is %q; use %s", name, headers[name], strings.Join(values, " or "))
		}
	}
	return nil
}

func isHash(hash string) bool {
	const length = 60 // bcrypt.Cost lets a hash pass that has lost its last character
	_, err := bcrypt.Cost([]byte(hash))
	return err == nil && len(hash) >= length
}

// read returns the file as UTF-8.
func read(path string) ([]byte, error) {
	// Opening a pipe would wait for ever.
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > maxBytes) {
		return nil, errors.New("this is a folder, a device or a very large file; check its name")
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w; check which users may read it", err)
	}
	decoded, err := text.Decode(bytes.NewReader(content))
	if err != nil {
		return nil, errors.New("this is not UTF-8 text; check its name, or save it as UTF-8")
	}
	return io.ReadAll(decoded)
}

func parse(content []byte) (*toolkit.Config, error) {
	document, config, err := parseYAML(content)
	if err != nil {
		return nil, err
	}
	top := document.Content[0]
	if len(top.Content) == 0 {
		return nil, errors.New("the file is empty; put a copy back, or fill it with `cptgw password` and `cptgw certificate`, each with --web.config.file")
	}
	for i := 0; i < len(top.Content); i += 2 {
		key, section := top.Content[i], top.Content[i+1]
		switch {
		case key.Value == usersKey && len(config.Users) == 0:
			return nil, fmt.Errorf("line %d: %s names no user; add one with `cptgw password USER --web.config.file FILE`", key.Line, usersKey)
		case key.Value == tlsKey && !config.TLSConfig.IsEnabled():
			return nil, fmt.Errorf("line %d: %s names no certificate; make one with `cptgw certificate --web.config.file FILE`", key.Line, tlsKey)
		case len(section.Content) == 0 && len(top.Content) == 2:
			return nil, fmt.Errorf("line %d: the file ends after %s; put a whole copy back", key.Line, key.Value)
		}
	}
	return config, nil
}

// parseYAML returns the file both as a tree, which has its lines and comments, and as the toolkit's type.
func parseYAML(content []byte) (*yaml.Node, *toolkit.Config, error) {
	document, err := parseDocument(content)
	if err != nil {
		return nil, nil, err
	}
	if mergeUsers(document.Content[0]) {
		if content, err = yaml.Marshal(document); err != nil {
			return nil, nil, explain(err)
		}
	}
	config, err := decode(content)
	return document, config, err
}

// mergeUsers moves the users of each further basic_auth_users into the first, and reports whether there were any.
// Such a section is what `cptgw password USER >> FILE` adds, so a later password replaces an earlier one.
func mergeUsers(top *yaml.Node) (hasMerged bool) {
	first := find(top, usersKey)
	if first < 0 || wantMapping(top.Content[first+1]) != nil {
		return false
	}
	for at := first + 2; at < len(top.Content); at += 2 {
		if further := top.Content[at+1]; top.Content[at].Value == usersKey && wantMapping(further) == nil {
			for entry := range slices.Chunk(further.Content, 2) {
				set(top.Content[first+1], entry[0], entry[1].Value)
			}
			remove(top, at)
			at, hasMerged = at-2, true
		}
	}
	return hasMerged
}

func decode(content []byte) (*toolkit.Config, error) {
	config := &toolkit.Config{ // the toolkit's defaults
		TLSConfig:  toolkit.TLSConfig{MinVersion: tls.VersionTLS12, MaxVersion: tls.VersionTLS13},
		HTTPConfig: toolkit.HTTPConfig{HTTP2: true},
	}
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	decoder.KnownFields(true)
	if err := decoder.Decode(config); err != nil && !errors.Is(err, io.EOF) {
		return nil, explain(err)
	}
	return config, nil
}

// parseDocument returns a document that holds one mapping, which may be empty.
func parseDocument(content []byte) (*yaml.Node, error) {
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		// The parser drops comments that stand alone.
		return &yaml.Node{Kind: yaml.DocumentNode, HeadComment: string(bytes.TrimSpace(content)), Content: []*yaml.Node{{Kind: yaml.MappingNode}}}, nil
	} else if err != nil {
		return nil, explain(err)
	}
	// The toolkit would ignore a second document, and the passwords in it.
	for {
		var further yaml.Node
		if err := decoder.Decode(&further); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, explain(err)
		} else if !isNull(further.Content[0]) {
			return nil, fmt.Errorf("line %d: what follows --- would be ignored; delete that line", further.Line)
		}
	}
	return &document, wantMapping(document.Content[0])
}

func isNull(node *yaml.Node) bool { return node.ShortTag() == "!!null" }

// wantMapping turns an empty value into an empty mapping, and refuses any other value that is no mapping.
func wantMapping(node *yaml.Node) error {
	if isNull(node) {
		node.Kind, node.Tag, node.Value = yaml.MappingNode, "", ""
	}
	if node.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected a key, a colon and a space; docs/access.md has an example", node.Line)
	}
	return nil
}

// plainWords replace the YAML parser's messages, which name Go's types and quote values that may be passwords.
var plainWords = []struct {
	said  *regexp.Regexp
	meant string
}{
	{regexp.MustCompile(`mapping key (".*") already defined at (line \d+)`), "$1 stands at $2 too; delete one of them"},
	{regexp.MustCompile(`field (.*) not found in type .*`), "the key $1 does not belong here; check its spelling and its indent"},
	{regexp.MustCompile(`cannot unmarshal .*`), "this is the wrong kind of value; check the indent, and that a space follows the colon"},
	{regexp.MustCompile(`found (character that cannot start|a tab character).*`), "YAML cannot read this line; indent with spaces, not tabs, and put odd characters in quotes"},
	{regexp.MustCompile(`.*(UTF-8|control characters).*`), "this is not UTF-8 text; save it as UTF-8"},
}

func explain(err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if several, ok := errors.AsType[*yaml.TypeError](err); ok {
		message = several.Errors[0]
	}
	for _, words := range plainWords {
		if words.said.MatchString(message) {
			return errors.New(text.Printable(words.said.ReplaceAllString(message, words.meant)))
		}
	}
	return fmt.Errorf("%s; docs/access.md has an example", text.Printable(message))
}

func loadTLS(config *toolkit.Config) (*tls.Config, error) {
	loaded, err := toolkit.ConfigToTLSConfig(&config.TLSConfig)
	if err != nil {
		return nil, err
	}
	// The certificate is kept in memory, so that a browser can still be told that the page is closed if its files disappear.
	certificate, err := loaded.GetCertificate(nil)
	if err != nil {
		return nil, err
	}
	loaded.Certificates, loaded.GetCertificate = []tls.Certificate{*certificate}, nil
	loaded.NextProtos = []string{"http/1.1"}
	if config.HTTPConfig.HTTP2 {
		loaded.NextProtos = []string{"h2", "http/1.1"}
	}
	return loaded, nil
}
