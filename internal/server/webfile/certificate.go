package webfile

import (
	"cmp"
	"path/filepath"
	"slices"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/server/credentials"
	"cptgw/internal/studio/save"
)

// SetCertificate makes or renews the certificate in a folder, and has the file use it. If folder is empty, it takes the folder of
// the present certificate, or else that of the file.
func SetCertificate(path, folder string, names []string, days int) (made credentials.Certificate, _ Outcome, _ error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return made, Outcome{}, err
	}
	outcome, err := change(path, func(file *openFile) error {
		section, err := file.section(tlsKey)
		if err != nil {
			return err
		}
		if folder, err = filepath.Abs(cmp.Or(folder, file.certificateFolder(section))); err != nil {
			return err
		}
		if made, err = credentials.RenewCertificate(folder, names, days); err != nil {
			return err
		}
		return file.install(section, made)
	})
	return made, outcome, err
}

func (f *openFile) certificateFolder(section *yaml.Node) string {
	if named := f.pathAt(section, "cert_file"); filepath.Base(named) == credentials.CertificateName {
		return filepath.Dir(named)
	}
	return filepath.Dir(f.path)
}

// install saves the key and the certificate, once a trial has shown that the file is good with them.
func (f *openFile) install(section *yaml.Node, made credentials.Certificate) error {
	var drafts []*save.Draft
	kept := slices.Clone(section.Content)
	set(section, plain("key_file"), made.KeyFile)
	for _, part := range made.Unsaved {
		draft, err := save.NewDraft(part.Path)
		if err != nil {
			return err
		}
		defer draft.Discard()
		draft.IfNew(part.Mode, f.path) // they get the owner of the file, whose reader must read them too
		if _, err := draft.Write(part.Content); err != nil {
			return err
		}
		drafts = append(drafts, draft)
		if part.Path == made.KeyFile {
			set(section, plain("key_file"), draft.Name())
		} else {
			set(section, plain("cert_file"), draft.Name())
		}
	}
	if _, _, err := f.check(); err != nil {
		return err
	}
	for _, draft := range drafts {
		if err := draft.Replace(); err != nil {
			return err
		}
	}
	section.Content = kept
	f.setPath(section, "cert_file", made.CertFile)
	f.setPath(section, "key_file", made.KeyFile)
	return nil
}

// pathAt returns the whole path that a key names, or "" if the key is missing.
func (f *openFile) pathAt(section *yaml.Node, key string) string {
	at := find(section, key)
	if at < 0 {
		return ""
	}
	named := section.Content[at+1].Value
	if filepath.IsAbs(named) {
		return filepath.Clean(named)
	}
	return filepath.Join(filepath.Dir(f.path), named)
}

// setPath prefers a relative path, with which the folder can be moved or mounted in a container.
func (f *openFile) setPath(section *yaml.Node, key, path string) {
	if f.pathAt(section, key) == path {
		return
	}
	if relative, err := filepath.Rel(filepath.Dir(f.path), path); err == nil && filepath.IsLocal(relative) {
		path = relative
	}
	set(section, plain(key), path)
}
