package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/commission/preview"
	"cptgw/internal/server/credentials"
	"cptgw/internal/server/web"
)

const (
	healthTimeout = 4 * time.Second // less than the Dockerfile's 5 s, so that Docker records our message and not its own
	orderTimeout  = answerWait + 30*time.Second
	maxAnswer     = 256 << 20 // enough for the preview of a change to every mapping of the largest file
)

// Client reaches the web server of a running gateway.
type Client struct {
	Listen         string // host:port, as the gateway was given it
	User, Password string
	TLS            credentials.TLSFiles
}

// Address turns the address to listen at into one to dial.
func (c Client) Address() string {
	host, port, _ := net.SplitHostPort(c.Listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port)
}

// Drain has the gateway hand its controllers over or, if drain is false, go back in service.
func (c Client) Drain(ctx context.Context, drain bool) (answer string, err error) {
	if drain {
		return c.order(ctx, "/-/drain")
	}
	return c.order(ctx, "/-/drain?undo=true")
}

// Reload has the gateway load its file again. The gateway knows the user by the login.
func (c Client) Reload(ctx context.Context, order web.ReloadOrder) (answer string, err error) {
	query := url.Values{}
	if order.Force {
		query.Set("force", "true")
	}
	if order.Origin.Reason != "" {
		query.Set("reason", order.Origin.Reason)
	}
	if order.Origin.Restores != 0 {
		query.Set("restores", strconv.Itoa(order.Origin.Restores))
		query.Set("sha256", order.Digest)
	}
	return c.order(ctx, "/-/reload?"+query.Encode())
}

// PreviewReload asks what a reload would do. That has a route of its own, so that a gateway of an earlier release cannot take it for
// a reload.
func (c Client) PreviewReload(ctx context.Context) (preview.Preview, error) {
	return askFor[preview.Preview](ctx, c, http.MethodPost, "/-/preview")
}

// Revisions lists the files that the gateway has run.
func (c Client) Revisions(ctx context.Context) (web.RevisionList, error) {
	return askFor[web.RevisionList](ctx, c, http.MethodGet, "/api/v1/revisions")
}

// Revision returns the file of one revision.
func (c Client) Revision(ctx context.Context, number int) ([]byte, error) {
	return c.ask(ctx, http.MethodGet, "/api/v1/config?revision="+strconv.Itoa(number))
}

func (c Client) order(ctx context.Context, route string) (answer string, err error) {
	body, err := c.ask(ctx, http.MethodPost, route)
	return strings.TrimSpace(string(body)), err
}

func askFor[T any](ctx context.Context, c Client, method, route string) (answer T, err error) {
	body, err := c.ask(ctx, method, route)
	if err == nil && json.Unmarshal(body, &answer) != nil {
		err = fmt.Errorf("the answer of %s is not cptgw's; check that --listen is the gateway's address", c.Address())
	}
	return answer, err
}

// errNoAnswer is wrapped by each error after which it is unknown whether the gateway carried the order out.
var errNoAnswer = errors.New("no answer")

func (c Client) ask(ctx context.Context, method, route string) (answer []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	security, err := c.TLS.Config()
	if err != nil {
		return nil, err
	}
	status, body, err := c.request(ctx, security, method, route)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case untrusted:
		return nil, fmt.Errorf("the certificate at %s is not trusted: %w; name the gateway's own with --ca-file", c.Address(), err)
	case errors.Is(err, http.ErrSchemeMismatch):
		return nil, fmt.Errorf("the gateway at %s has no TLS, so nothing was sent; check --listen, or leave the certificate out", c.Address())
	case err != nil:
		return nil, fmt.Errorf("%w from %s: %w; check that the gateway runs, and that --listen is its address", errNoAnswer, c.Address(), err)
	}
	switch status {
	case http.StatusOK:
		return body, nil
	case http.StatusUnauthorized:
		return nil, errors.New("the gateway wants a user and a password, or these are wrong; give --user NAME")
	case http.StatusBadRequest, http.StatusForbidden, http.StatusConflict, http.StatusInternalServerError, http.StatusServiceUnavailable:
		return nil, errors.New(cmp.Or(strings.TrimSpace(string(body)), http.StatusText(status)))
	}
	return nil, fmt.Errorf("%s answered %d %s; check that --listen is the gateway's address, and that it is of this release", c.Address(), status, http.StatusText(status))
}

// request tries TLS first, because a server without TLS refuses that quietly, while a server with TLS logs every plain request. If
// the user has named a certificate, it never falls back to plain HTTP.
func (c Client) request(ctx context.Context, security *tls.Config, method, route string) (status int, body []byte, err error) {
	client := &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		// A transport of our own also keeps HTTP_PROXY out of it.
		Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: security},
	}
	send := func(scheme string) (*http.Response, error) {
		request, err := http.NewRequestWithContext(ctx, method, scheme+"://"+strings.ReplaceAll(c.Address(), "%", "%25")+route, nil)
		if err != nil {
			return nil, err
		}
		if c.User != "" {
			request.SetBasicAuth(c.User, c.Password)
		}
		return client.Do(request)
	}
	response, err := send("https")
	if errors.Is(err, http.ErrSchemeMismatch) && c.TLS == (credentials.TLSFiles{}) {
		response, err = send("http")
	}
	if err != nil {
		return 0, nil, cmp.Or(errors.Unwrap(err), err) // without the URL, whose scheme was only a guess
	}
	defer response.Body.Close()
	body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	return response.StatusCode, body, err
}
