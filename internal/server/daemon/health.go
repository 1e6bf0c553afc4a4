package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"cptgw/internal/server/web"
)

// Health returns an error if the gateway does not answer. A gateway that asks for a password or a certificate has answered. So has
// one whose page is closed because of a faulty web configuration file: it still calculates, and a restart would mend nothing. In
// that case closed is true.
func (c Client) Health(ctx context.Context) (closed bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, healthTimeout)
	defer cancel()
	var askedForCertificate atomic.Bool
	status, body, err := Client{Listen: c.Listen}.request(ctx, &tls.Config{
		InsecureSkipVerify: true, // nothing secret is sent, and the certificate may not name loopback
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			askedForCertificate.Store(true)
			return &tls.Certificate{}, nil
		},
	}, http.MethodGet, "/-/healthy")
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return false, fmt.Errorf("no answer in %s", healthTimeout)
	case err != nil && askedForCertificate.Load():
		return false, nil
	case err != nil:
		return false, err
	case status == http.StatusOK, status == http.StatusUnauthorized, status == http.StatusTooManyRequests:
		return false, nil
	case strings.TrimSpace(string(body)) == web.ClosedAnswer:
		return true, nil
	}
	return false, fmt.Errorf("the answer was %d %s", status, http.StatusText(status))
}
