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

// memberList is where the members find each other.
type memberList interface {
	// renew keeps self on the list, and returns the list, oldest entry first.
	renew(ctx context.Context, self member) ([]member, error)
	leave()
}

// etcdList keeps the list in etcd. It polls and uses no watch: the list is short,
// and a poll that fails leaves nothing to catch up on.
type etcdList struct {
	settings Settings
	prefix   string

	client *client      // nil after an error
	lease  etcd.LeaseID // etcd's lease, which keeps the entry alive; 0 for none
	stored member       // the entry as it was last stored under that lease
}

func newEtcdList(settings Settings) (*etcdList, error) {
	_, err := settings.clientConfig()
	return &etcdList{settings: settings, prefix: "/cptgw/" + settings.Name + "/members/"}, err
}

func (l *etcdList) renew(ctx context.Context, self member) (members []member, err error) {
	// Otherwise a member of etcd that is cut off from its peers holds each request until time runs out.
	ctx, cancel := context.WithTimeout(etcd.WithRequireLeader(ctx), requestTimeout)
	defer cancel()
	if l.client == nil {
		if l.client, err = dial(ctx, l.settings, l.prefix); err != nil {
			return nil, err
		}
	}
	if err = l.register(ctx, self); err == nil {
		members, err = l.readMembers(ctx)
	}
	// After any error the client is replaced. A new one finds a healthy member, and has no back-off to wait out and no stale token.
	if err = l.client.explain(ctx, err); err != nil && !errors.Is(ctx.Err(), context.Canceled) {
		l.client.Close()
		l.client = nil
	}
	return members, err
}

// register keeps the gateway's entry alive, and stores it anew if it has changed or run out.
func (l *etcdList) register(ctx context.Context, self member) error {
	if l.lease != 0 {
		if _, err := l.client.KeepAliveOnce(ctx, l.lease); errors.Is(err, rpctypes.ErrLeaseNotFound) {
			l.lease = 0
		} else if err != nil {
			return err
		}
	}
	if l.lease == 0 {
		granted, err := l.client.Grant(ctx, int64(memberTTL.Seconds()))
		if err != nil {
			return err
		}
		l.lease, l.stored = granted.ID, member{}
	}
	if l.stored == self {
		return nil
	}
	entry, err := json.Marshal(self)
	if err != nil {
		return err
	}
	if _, err = l.client.Put(ctx, l.key(), string(entry), etcd.WithLease(l.lease)); err == nil {
		l.stored = self
	}
	return err
}

// key is made of etcd's lease and not of the gateway's name, so that two gateways with one name both show.
func (l *etcdList) key() string { return fmt.Sprintf("%s%x", l.prefix, l.lease) }

func (l *etcdList) readMembers(ctx context.Context) (members []member, err error) {
	found, err := l.client.Get(ctx, l.prefix, etcd.WithPrefix(), etcd.WithSort(etcd.SortByCreateRevision, etcd.SortAscend))
	if err != nil {
		return nil, err
	}
	listed := false
	for _, entry := range found.Kvs {
		// An entry with no lease would never expire, so it would keep its share of the controllers from the gateways that run.
		if m := (member{}); entry.Lease != 0 && json.Unmarshal(entry.Value, &m) == nil && m.Node != "" {
			members, listed = append(members, m), listed || string(entry.Key) == l.key()
		}
	}
	if !listed {
		l.stored = member{}
		return nil, errors.New("this gateway's entry was deleted")
	}
	return members, nil
}

func (l *etcdList) leave() {
	if l.client == nil {
		return
	}
	defer l.client.Close()
	ctx, cancel := context.WithTimeout(etcd.WithRequireLeader(context.Background()), leaveTimeout)
	defer cancel()
	_, _ = l.client.Revoke(ctx, l.lease) // if this fails, the entry expires by itself
}
