package webfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/studio/save"
)

// Outcome is the file after a change.
type Outcome struct {
	Settings
	Created bool // there was no file before
}

// SetPassword adds a user, or replaces their hash. It creates a file that is missing.
func SetPassword(path, user, hash string) (Outcome, error) {
	return change(path, func(file *openFile) error {
		users, err := file.section(usersKey)
		if err == nil {
			set(users, quoted(user), hash)
		}
		return err
	})
}

// RemoveUser takes a user out of the file. It refuses to remove the last one, which would open the page to everyone.
func RemoveUser(path, user string) (Outcome, error) {
	return change(path, func(file *openFile) error {
		users, err := file.section(usersKey)
		switch at := find(users, user); {
		case err != nil:
			return err
		case file.isNew:
			return errors.New("the file does not exist; check its name")
		case at < 0:
			return fmt.Errorf("it has no user %q; check the spelling and the capitals", user)
		case len(users.Content) == 2:
			return fmt.Errorf("%q is the last user, and without one everyone could open the page; add another user first", user)
		default:
			remove(users, at)
			return nil
		}
	})
}

// openFile is a file while it is changed.
type openFile struct {
	path     string
	document *yaml.Node
	newline  string
	isNew    bool
}

// change edits the file, and saves it if a gateway would accept the result. It keeps no backup, since a removed password would live
// on in that.
func change(path string, edit func(*openFile) error) (Outcome, error) {
	draft, err := save.NewDraft(path) // before the file is read, since a draft keeps other writers out
	if err != nil {
		return Outcome{}, err
	}
	defer draft.Discard()
	draft.IfNew(0o600, path)
	var (
		content  []byte
		settings Settings
	)
	file, err := open(path)
	if err == nil {
		err = edit(file)
	}
	if err == nil {
		content, settings, err = file.check()
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("%s was not changed: %w", path, err)
	}
	if _, err := draft.Write(content); err != nil {
		return Outcome{}, err
	}
	return Outcome{settings, file.isNew}, draft.Replace()
}

func open(path string) (*openFile, error) {
	content, err := read(path)
	file := &openFile{path: path, newline: "\n", isNew: errors.Is(err, fs.ErrNotExist)}
	if err != nil && !file.isNew {
		return nil, err
	}
	if bytes.Contains(content, []byte("\r\n")) {
		file.newline = "\r\n"
	}
	content = bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	// Mistakes are looked for before the edit too, while the line numbers are still those of the user's file.
	if file.document, _, err = parseYAML(content); err != nil {
		return nil, err
	}
	return file, nil
}

// check returns the file's new content, and what a gateway would make of it.
func (f *openFile) check() ([]byte, Settings, error) {
	var encoded bytes.Buffer
	encoder := yaml.NewEncoder(&encoded)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(f.document), encoder.Close()); err != nil {
		return nil, Settings{}, err
	}
	content := bytes.ReplaceAll(encoded.Bytes(), []byte("\n"), []byte(f.newline))
	settings, err := settingsIn(content, filepath.Dir(f.path))
	return content, settings, err
}

// section returns the mapping under a key, and adds it if need be.
func (f *openFile) section(key string) (*yaml.Node, error) {
	top := f.document.Content[0]
	at := find(top, key)
	if at < 0 {
		at = len(top.Content)
		top.Content = append(top.Content, plain(key), &yaml.Node{Kind: yaml.MappingNode})
	}
	return top.Content[at+1], wantMapping(top.Content[at+1])
}

// find returns the index of a key in a mapping's content, or -1.
func find(mapping *yaml.Node, key string) int {
	for i := 0; i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return i
		}
	}
	return -1
}

func set(mapping, key *yaml.Node, value string) {
	next := quoted(value)
	if at := find(mapping, key.Value); at >= 0 {
		old := mapping.Content[at+1]
		next.HeadComment, next.LineComment, next.FootComment = old.HeadComment, old.LineComment, old.FootComment
		mapping.Content[at+1] = next
		return
	}
	mapping.Content = append(mapping.Content, key, next)
}

func plain(word string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: word} }

// quoted keeps a name such as no, 007 or << from meaning something else.
func quoted(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Style: yaml.DoubleQuotedStyle, Value: value}
}

// remove takes an entry, with the comment on its line, out of a mapping that has other entries. The comments above and below it
// stay, since they may be about those.
func remove(mapping *yaml.Node, at int) {
	gone := mapping.Content[at]
	mapping.Content = slices.Delete(mapping.Content, at, at+2)
	if at < len(mapping.Content) {
		next := mapping.Content[at]
		next.HeadComment = joinComments(gone.HeadComment, gone.FootComment, next.HeadComment)
	} else {
		last := mapping.Content[at-2]
		last.FootComment = joinComments(last.FootComment, gone.HeadComment, gone.FootComment)
	}
}

func joinComments(comments ...string) string {
	return strings.Join(slices.DeleteFunc(comments, func(comment string) bool { return comment == "" }), "\n")
}
