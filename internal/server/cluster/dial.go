package cluster

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	etcd "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"cptgw/internal/server/credentials"
)

var (
	errNoAnswer = errors.New("no answer")
	errNoLeader = errors.New("it has no leader: more than half of its members must run and reach each other")
)

// client speaks to one member of etcd. Given several, etcd's client takes turns among
// all that accept a connection, and that includes one that is cut off from its peers.
type client struct {
	*etcd.Client
	// cause is why the last request failed. etcd's client says only that
	// time ran out, even for a certificate that is not trusted.
	cause atomic.Pointer[error]
}

// clientConfig reads the files each time, so that a renewed certificate needs no restart.
func (s Settings) clientConfig() (config etcd.Config, err error) {
	config = etcd.Config{Username: s.User, Logger: zap.NewNop()}
	var secure bool
	config.Endpoints, secure, err = s.endpoints()
	if err == nil && secure {
		config.TLS, err = s.TLS.Config()
	}
	if err == nil && s.User != "" {
		config.Password, err = credentials.ReadPasswordFile(s.PasswordFile)
	}
	return config, err
}

// dial asks all members at once, and keeps the first that can read the key.
// A read needs a quorum, so that member is in touch with its peers.
func dial(ctx context.Context, settings Settings, key string) (*client, error) {
	config, err := settings.clientConfig()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		first    atomic.Pointer[client]
		dialing  sync.WaitGroup
		failures = make([]error, len(config.Endpoints))
	)
	for i, endpoint := range config.Endpoints {
		dialing.Go(func() {
			switch c, err := dialMember(ctx, config, endpoint, key); {
			case errors.Is(err, errNoAnswer): // not kept, since another member's failure tells more
			case err != nil:
				failures[i] = err
			case first.CompareAndSwap(nil, c):
				cancel()
			default:
				c.Close()
			}
		})
	}
	dialing.Wait()
	if c := first.Load(); c != nil {
		return c, nil
	}
	return nil, cmp.Or(append(failures, errNoAnswer)...)
}

// dialMember connects to one member of etcd, and reads the key to see that the member works.
func dialMember(ctx context.Context, config etcd.Config, endpoint, key string) (_ *client, err error) {
	c := new(client)
	// The client outlives ctx, unless that ends while it logs in.
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, end)()
	config.Context, config.Endpoints = life, []string{endpoint}
	config.DialOptions = []grpc.DialOption{grpc.WithNoProxy(), grpc.WithChainUnaryInterceptor(c.noteCause)}
	if c.Client, err = etcd.New(config); err != nil {
		return nil, c.explain(ctx, err)
	}
	_, err = c.Get(ctx, key)
	if err = c.explain(ctx, err); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// noteCause is a gRPC interceptor that keeps the cause of a failed request.
func (c *client) noteCause(
	ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if _, cause, found := strings.Cut(status.Convert(err).Message(), "transport: "); found {
		c.cause.Store(new(errors.New(strings.TrimSuffix(cause, `"`))))
	} else if errors.Is(rpctypes.Error(err), rpctypes.ErrNoLeader) {
		c.cause.Store(&errNoLeader)
	}
	return err
}

// explain returns the best account that there is of err, or nil if err is nil.
func (c *client) explain(ctx context.Context, err error) error {
	switch cause := c.cause.Swap(nil); {
	case err != nil && cause != nil:
		return *cause
	case err != nil && ctx.Err() != nil:
		return errNoAnswer
	}
	return err
}
