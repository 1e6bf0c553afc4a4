package credentials

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// CertificateName is the name of the certificate's file. Its key lies beside it.
const CertificateName = "cptgw.crt"

const (
	keyName    = "cptgw.key"
	commonName = "cptgw"
)

// Certificate is a self-signed certificate for this computer.
type Certificate struct {
	Names             []string // and addresses
	NotAfter          time.Time
	CertFile, KeyFile string
	Unsaved           []File // the key if it is new, and then the certificate
}

// File is a file that has yet to be saved.
type File struct {
	Path    string
	Mode    fs.FileMode
	Content []byte
}

var hostName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

// MakeCertificate saves a new key, and a certificate for this computer and the given names or addresses. It replaces no file.
func MakeCertificate(folder string, names []string, days int) (Certificate, error) {
	made, err := sign(folder, names, days, nil)
	if err != nil {
		return made, err
	}
	key, certificate := made.Unsaved[0], made.Unsaved[1]
	if err := saveNew(key); err != nil {
		return made, err
	}
	if err := saveNew(certificate); err != nil {
		return made, errors.Join(err, os.Remove(key.Path))
	}
	made.Unsaved = nil
	return made, nil
}

// RenewCertificate returns a new certificate for a folder, and saves nothing. If no names are given, it takes those of the folder's
// present certificate. It keeps the present key, since two files cannot be replaced at one moment.
func RenewCertificate(folder string, names []string, days int) (Certificate, error) {
	old, err := readOwn(filepath.Join(folder, CertificateName), func(der []byte) (*x509.Certificate, bool) {
		old, err := x509.ParseCertificate(der)
		return old, err == nil && bytes.Equal(old.RawIssuer, old.RawSubject) && strings.HasPrefix(old.Subject.CommonName, commonName)
	})
	if err != nil {
		return Certificate{}, err
	}
	if old != nil && len(names) == 0 {
		names = namesIn(old)
	}
	key, err := readOwn(filepath.Join(folder, keyName), func(der []byte) (crypto.Signer, bool) {
		parsed, _ := x509.ParsePKCS8PrivateKey(der)
		key, ok := parsed.(*ecdsa.PrivateKey)
		return key, ok
	})
	if err != nil {
		return Certificate{}, err
	}
	return sign(folder, names, days, key)
}

// readOwn reads a PEM file that cptgw has made. It returns the zero value for a missing file, and refuses a file that came from
// elsewhere, such as from a certificate authority.
func readOwn[T any](path string, parse func(der []byte) (parsed T, own bool)) (none T, _ error) {
	content, err := readText(path)
	if errors.Is(err, fs.ErrNotExist) {
		return none, nil
	} else if errors.Is(err, fs.ErrPermission) {
		return none, fmt.Errorf("%w; run the command as the file's owner, or as an administrator", err)
	}
	if block, _ := pem.Decode(content); block != nil {
		if parsed, own := parse(block.Bytes); own {
			return parsed, nil
		}
	}
	return none, fmt.Errorf("%s is damaged, or cptgw did not make it; move it away, or choose another --folder", path)
}

// sign returns a self-signed certificate. It makes a new key if key is nil.
func sign(folder string, names []string, days int, key crypto.Signer) (Certificate, error) {
	template, err := newTemplate(names, days)
	if err != nil {
		return Certificate{}, err
	}
	made := Certificate{
		Names: namesIn(template), NotAfter: template.NotAfter,
		CertFile: filepath.Join(folder, CertificateName), KeyFile: filepath.Join(folder, keyName),
	}
	if key == nil {
		if key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader); err != nil {
			return Certificate{}, err
		}
		der, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			return Certificate{}, err
		}
		made.Unsaved = []File{{made.KeyFile, 0o600, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})}}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return Certificate{}, err
	}
	made.Unsaved = append(made.Unsaved, File{made.CertFile, 0o644, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})})
	return made, nil
}

func newTemplate(names []string, days int) (*x509.Certificate, error) {
	now := time.Now()
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: commonName},
		NotBefore: now.AddDate(0, 0, -1), NotAfter: now.AddDate(0, 0, days), // from yesterday, since the clocks in a plant disagree
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true, // with IsCA false, so that trusting it trusts only these names
	}
	names = append([]string{"localhost", "127.0.0.1", "::1"}, names...)
	if host, _ := os.Hostname(); hostName.MatchString(host) {
		names = append(names, host)
		template.Subject.CommonName += " on " + host
	}
	for _, name := range names {
		switch ip, name := net.ParseIP(name), strings.ToLower(name); {
		case slices.ContainsFunc(template.IPAddresses, ip.Equal), slices.Contains(template.DNSNames, name):
		case ip != nil:
			template.IPAddresses = append(template.IPAddresses, ip)
		case hostName.MatchString(name) && strings.Trim(name, "0123456789.") != "":
			template.DNSNames = append(template.DNSNames, name)
		default:
			return nil, fmt.Errorf("%q is neither a host name nor an IP address; leave out any https:// and port", name)
		}
	}
	return template, nil
}

func namesIn(certificate *x509.Certificate) []string {
	names := slices.Clone(certificate.DNSNames)
	for _, ip := range certificate.IPAddresses {
		names = append(names, ip.String())
	}
	return names
}

func saveNew(f File) error {
	file, err := os.OpenFile(f.Path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, f.Mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; to renew the certificate, give --web.config.file FILE in place of > FILE", f.Path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(f.Content)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Path))
	}
	return nil
}
