package datafolder

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// Place says which folder is a gateway's.
type Place struct {
	Chosen     string // by --data-dir; empty for the default
	Root       string // holds the default folders; empty for systemd's or the user's state folder
	ConfigFile string
	// Node is empty unless the user gave --node. Its default, the host name, is of no use here, since it changes with each new
	// container.
	Node   string
	Shadow bool
}

// path returns the folder's absolute path. The defaults must never change, or every installation would lose its memory.
func (p Place) path() (dir string, err error) {
	if dir = p.Chosen; dir == "" {
		if dir, err = p.defaultDir(); err != nil {
			return "", err
		}
	}
	if p.Shadow {
		dir = filepath.Join(dir, "shadow")
	}
	return filepath.Abs(dir)
}

var unfitForName = regexp.MustCompile(`[^a-z0-9_]+`)

func (p Place) defaultDir() (string, error) {
	// Symbolic links are not followed, since a link may lead to another file after each change of the configuration.
	config, err := filepath.Abs(p.ConfigFile)
	if err != nil {
		return "", err
	}
	if runtime.GOOS == "windows" {
		config = strings.ToLower(config)
	}
	root := p.Root
	if root == "" {
		if root, err = stateRoot(); err != nil {
			return "", err
		}
	}
	// The words are for people, and the hash tells the folders apart.
	words := strings.TrimSuffix(filepath.Base(config), filepath.Ext(config)) + " " + p.Node
	words = strings.Trim(unfitForName.ReplaceAllString(strings.ToLower(words), "-"), "-")
	hash := sha256.Sum256([]byte(config + "\x00" + p.Node))
	return filepath.Join(root, strings.TrimPrefix(fmt.Sprintf("%.40s-%x", words, hash[:6]), "-")), nil
}

func stateRoot() (string, error) {
	if ofSystemd := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(ofSystemd) > 0 {
		return ofSystemd[0], nil
	}
	state, err := userStateDir()
	return filepath.Join(state, "cptgw"), err
}

func userStateDir() (string, error) {
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam to other computers
	case "darwin":
		return os.UserConfigDir() // ~/Library/Application Support
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state"), err
}
