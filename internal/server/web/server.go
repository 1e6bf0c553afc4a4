// Package web serves the gateway's status page, JSON API, metrics and management routes.
//
// It judges nothing: what is a problem or a warning comes from [gateway.Gateway.Health].
// No route writes a tag. Only a reload, a preview and the editor ask a controller anything.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/history"
)

const (
	readTimeout     = 10 * time.Second
	writeTimeout    = 2 * time.Minute // every mapping of a large plant, over a slow link
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 2 * time.Second
	maxHeaderBytes  = 64 << 10
)

// Config says where to listen and what to serve.
type Config struct {
	Listen        string // host:port
	WebConfigFile string // exporter-toolkit's file for TLS and passwords; empty for plain HTTP
	Gateway       *gateway.Gateway
	Metrics       http.Handler
	History       *history.History // may be nil
	Orders
	// Editors are the users who may change the configuration. With no editors, editing is switched off.
	Editors []string
	Version string
	Logger  *slog.Logger // may be nil
}

// Server is an open port that has yet to be served.
type Server struct {
	config   Config
	listener net.Listener
	gate     *gate
}

func (c Config) withDefaults() Config {
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.History == nil {
		c.History = history.New()
	}
	return c
}

// Listen opens the port. A faulty web configuration file is no error: it closes the page, and is logged.
func Listen(config Config) (*Server, error) {
	// net.Listen would take an empty address for any port of every interface.
	if _, port, err := net.SplitHostPort(config.Listen); err != nil || !isPort(port) {
		return nil, fmt.Errorf("cannot listen on %q: write a host and a port, such as 127.0.0.1:9818, or :9818 for every network", config.Listen)
	}
	listener, err := net.Listen("tcp", config.Listen)
	if err != nil {
		if op, ok := errors.AsType[*net.OpError](err); ok {
			err = op.Err
		}
		return nil, fmt.Errorf("cannot listen on %s: %w; check that no other gateway or program has the port and that the address is this computer's, or choose another with --listen", config.Listen, err)
	}
	config = config.withDefaults()
	gate := newGate(config, listener.Addr())
	gate.current() // logs its faults before anything else starts
	return &Server{config, listener, gate}, nil
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// URL returns an address at which a browser on this computer finds the status page.
func (s *Server) URL() string {
	address := *s.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	scheme := "http"
	if s.gate.current().TLS != nil {
		scheme = "https"
	}
	return (&url.URL{Scheme: scheme, Host: address.String()}).String()
}

// Serve answers requests until ctx ends. It then gives those under way a
// moment to finish, closes the port and returns nil.
func (s *Server) Serve(ctx context.Context) error {
	defer s.listener.Close()
	ctx, stop := context.WithCancel(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop()
	watching.Go(func() { s.gate.watch(ctx) })

	server := &http.Server{
		Handler:     s.gate.guard(routes(newAPI(s.config))),
		ErrorLog:    slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(gatedListener{s.listener, s.gate}) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving %s: %w", s.URL(), err)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // the stragglers are cut off either way
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		s.config.Logger.Warn("the web server ended badly", "error", err)
	}
	return nil
}
