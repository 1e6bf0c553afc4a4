package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	etcd "go.etcd.io/etcd/client/v3"
)

const (
	memberTTL      = 5 * time.Second // how long etcd lists a gateway that has gone silent
	requestTimeout = 2 * time.Second
	leaveTimeout   = 500 * time.Millisecond
)

// member is a gateway's entry in etcd. Fields may be added, and never changed.
type member struct {
	Node     string `json:"node"`
	Digest   uint64 `json:"digest,string"` // of its configuration
	Draining bool   `json:"draining"`
}

// roster is where the members find each other.
type roster interface {
	// renew keeps self on the list, and returns the list, oldest entry first.
	renew(ctx context.Context, self member) ([]member, error)
	leave()
}

// etcdRoster asks again and again, and watches nothing: the list is short, and
// a request that fails leaves nothing to catch up on.
type etcdRoster struct {
	settings Settings
	prefix   string

	client *client      // nil after an error
	lease  etcd.LeaseID // 0 for none
	stored member       // under that lease
}

func newEtcdRoster(settings Settings) (*etcdRoster, error) {
	_, err := settings.clientConfig()
	return &etcdRoster{settings: settings, prefix: "/cptgw/" + settings.Name + "/members/"}, err
}

func (r *etcdRoster) renew(ctx context.Context, self member) (members []member, err error) {
	// Otherwise a member of etcd that is cut off from its peers holds each request until time runs out.
	ctx, cancel := context.WithTimeout(etcd.WithRequireLeader(ctx), requestTimeout)
	defer cancel()
	if r.client == nil {
		if r.client, err = dial(ctx, r.settings, r.prefix); err != nil {
			return nil, err
		}
	}
	if err = r.enter(ctx, self); err == nil {
		members, err = r.list(ctx)
	}
	// A new client finds a healthy member, and has no back-off to wait out and no stale token.
	if err = r.client.explain(ctx, err); err != nil && !errors.Is(ctx.Err(), context.Canceled) {
		r.client.Close()
		r.client = nil
	}
	return members, err
}

func (r *etcdRoster) enter(ctx context.Context, self member) error {
	if r.lease != 0 {
		if _, err := r.client.KeepAliveOnce(ctx, r.lease); errors.Is(err, rpctypes.ErrLeaseNotFound) {
			r.lease = 0
		} else if err != nil {
			return err
		}
	}
	if r.lease == 0 {
		granted, err := r.client.Grant(ctx, int64(memberTTL.Seconds()))
		if err != nil {
			return err
		}
		r.lease, r.stored = granted.ID, member{}
	}
	if r.stored == self {
		return nil
	}
	entry, err := json.Marshal(self)
	if err != nil {
		return err
	}
	if _, err = r.client.Put(ctx, r.key(), string(entry), etcd.WithLease(r.lease)); err == nil {
		r.stored = self
	}
	return err
}

// key holds the lease and not the name, so that two gateways of one name show.
func (r *etcdRoster) key() string { return fmt.Sprintf("%s%x", r.prefix, r.lease) }

func (r *etcdRoster) list(ctx context.Context) (members []member, err error) {
	found, err := r.client.Get(ctx, r.prefix, etcd.WithPrefix(), etcd.WithSort(etcd.SortByCreateRevision, etcd.SortAscend))
	if err != nil {
		return nil, err
	}
	listed := false
	for _, entry := range found.Kvs {
		// An entry with no lease would never go, and would keep a share from the living.
		if m := (member{}); entry.Lease != 0 && json.Unmarshal(entry.Value, &m) == nil && m.Node != "" {
			members, listed = append(members, m), listed || string(entry.Key) == r.key()
		}
	}
	if !listed {
		r.stored = member{}
		return nil, errors.New("this gateway's entry was deleted")
	}
	return members, nil
}

func (r *etcdRoster) leave() {
	if r.client == nil {
		return
	}
	defer r.client.Close()
	ctx, cancel := context.WithTimeout(etcd.WithRequireLeader(context.Background()), leaveTimeout)
	defer cancel()
	_, _ = r.client.Revoke(ctx, r.lease) // else it runs out
}
