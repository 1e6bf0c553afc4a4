package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"cptgw/internal/server/credentials"
)

const etcdPort = "2379"

// Settings say how to reach etcd.
type Settings struct {
	Endpoints    []string // URLs, or hosts with or without a port
	Name         string   // keeps clusters on one etcd apart
	TLS          credentials.TLSFiles
	User         string
	PasswordFile string
}

var clusterName = regexp.MustCompile(`^[\w.-]{1,100}$`)

// Check finds the mistakes that need no file and no network to be seen.
func (s Settings) Check() error {
	_, _, err := s.endpoints()
	switch {
	case len(s.Endpoints) == 0 && (s.User != "" || s.PasswordFile != "" || s.TLS != credentials.TLSFiles{}):
		return errors.New("--cluster.endpoints is missing; the other --cluster flags do nothing without it")
	case len(s.Endpoints) == 0:
		return nil
	case !clusterName.MatchString(s.Name):
		return fmt.Errorf("--cluster.name is %q; use letters, digits, dots, dashes and underscores", s.Name)
	case (s.User == "") != (s.PasswordFile == ""):
		return errors.New("--cluster.user and --cluster.password-file go together; give both")
	}
	return err
}

// endpoints returns whole URLs. An endpoint with no scheme gets TLS if a certificate is named.
func (s Settings) endpoints() (urls []string, secure bool, err error) {
	hasFiles := s.TLS != credentials.TLSFiles{}
	defaultScheme := "http://"
	if hasFiles {
		defaultScheme = "https://"
	}
	for i, endpoint := range s.Endpoints {
		if strings.Contains(endpoint, "@") { // the message does not quote it, since it may hold a password
			return nil, false, errors.New("--cluster.endpoints has a user in it; use --cluster.user and --cluster.password-file")
		}
		whole := endpoint
		if !strings.Contains(whole, "://") {
			whole = defaultScheme + whole
		}
		u, err := url.Parse(strings.TrimSuffix(whole, "/"))
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.Path+u.RawQuery+u.Fragment != "" || !isPort(cmp.Or(u.Port(), etcdPort)) {
			return nil, false, fmt.Errorf("--cluster.endpoints has %q; give etcd's client URLs with commas between them, such as http://192.0.2.5:2379", endpoint)
		}
		switch isSecure := u.Scheme == "https"; {
		case hasFiles && !isSecure:
			return nil, false, fmt.Errorf("--cluster.endpoints has %q, which would not use the certificate; write https://", endpoint)
		case i > 0 && isSecure != secure:
			return nil, false, errors.New("--cluster.endpoints mixes http and https; use one of them")
		default:
			secure = isSecure
		}
		urls = append(urls, u.Scheme+"://"+net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), etcdPort)))
	}
	return urls, secure, nil
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0
}
