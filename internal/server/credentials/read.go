// Package credentials makes and reads passwords and certificates, so that
// securing a gateway takes no other tool.
package credentials

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"cptgw/internal/base/text"
)

// maxFileBytes is far more than any chain of certificates.
const maxFileBytes = 4 << 20

// TLSFiles name a client's PEM files. All may be empty.
type TLSFiles struct {
	CA        string // what to trust, in place of the system's authorities
	Cert, Key string // the client's own
}

// Config reads the files.
func (f TLSFiles) Config() (*tls.Config, error) {
	config := &tls.Config{}
	if f.CA != "" {
		authorities, err := readText(f.CA)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate; it should have a line -----BEGIN CERTIFICATE-----, which Windows calls Base-64 encoded", f.CA)
		}
	}
	if f.Cert == "" && f.Key == "" {
		return config, nil
	}
	if f.Cert == "" || f.Key == "" {
		return nil, errors.New("a certificate file and its key file go together; name both")
	}
	cert, errCert := readText(f.Cert)
	key, errKey := readText(f.Key)
	if err := errors.Join(errCert, errKey); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("%s and %s are not a certificate and its key, in PEM: %w", f.Cert, f.Key, err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// readText returns a file as UTF-8, also if Notepad or PowerShell saved it as UTF-16.
func readText(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	decoded, err := text.Decode(io.LimitReader(file, maxFileBytes))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return io.ReadAll(decoded)
}

// ReadPassword returns the first line of a text.
func ReadPassword(from io.Reader) (string, error) {
	decoded, err := text.Decode(io.LimitReader(from, maxFileBytes))
	if err != nil {
		return "", err
	}
	line, err := bufio.NewReader(decoded).ReadString('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	if line = strings.TrimRight(line, "\r\n"); line == "" {
		return "", errors.New("the first line is empty, and should be the password")
	}
	return line, nil
}

// ReadPasswordFile is ReadPassword for a file.
func ReadPasswordFile(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	password, err := ReadPassword(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return password, nil
}
