//go:build integration

package integration

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	etcdclient "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"cptgw/tools/testkit"
)

// etcdMember is one of several, which its peers reach only through a proxy.
type etcdMember struct {
	etcdServer
	client *etcdclient.Client
	proxy  *httptest.Server
	linked context.Context // ends when it is cut off
	cutOff func()
}

func startEtcdMembers(t *testing.T, count int) []*etcdMember {
	t.Helper()
	members, peers, names := make([]*etcdMember, count), make([]*url.URL, count), make([]string, count)
	for i := range members {
		m := &etcdMember{etcdServer: etcdServer{t: t, url: "http://" + freeAddress(t)}}
		m.linked, m.cutOff = context.WithCancel(t.Context())
		members[i], peers[i] = m, &url.URL{Scheme: "http", Host: freeAddress(t)}
		m.proxy = httptest.NewServer(peerProxy(members, m, peers[i]))
		t.Cleanup(m.proxy.Close)
		names[i] = fmt.Sprint(i, "=", m.proxy.URL)
	}
	for i, m := range members {
		m.launch("--name", fmt.Sprint(i), "--listen-peer-urls", peers[i].String(),
			"--initial-advertise-peer-urls", m.proxy.URL, "--initial-cluster", strings.Join(names, ","))
		m.client = testkit.Must(etcdclient.New(etcdclient.Config{Endpoints: []string{m.url}, Logger: zap.NewNop()}))
		t.Cleanup(func() { m.client.Close() })
	}
	return members
}

// peerProxy ends the requests to a member that is cut off, and those from one, which name their sender.
func peerProxy(members []*etcdMember, to *etcdMember, peer *url.URL) http.HandlerFunc {
	proxy := httputil.NewSingleHostReverseProxy(peer)
	proxy.FlushInterval, proxy.ErrorLog = -1, log.New(io.Discard, "", 0)
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		for _, m := range members {
			if m == to || r.Header.Get("X-PeerURLs") == m.proxy.URL {
				if m.linked.Err() != nil {
					panic(http.ErrAbortHandler)
				}
				defer context.AfterFunc(m.linked, cancel)()
			}
		}
		proxy.ServeHTTP(w, r.WithContext(ctx))
	}
}

func (m *etcdMember) leads() bool {
	ctx, cancel := context.WithTimeout(m.t.Context(), time.Second)
	defer cancel()
	status, err := m.client.Status(ctx, m.url)
	return err == nil && status.Leader == status.Header.MemberId
}

// renewedLeases returns the leases of the gateways that have renewed theirs within the last second.
func (m *etcdMember) renewedLeases() (leases []etcdclient.LeaseID) {
	ctx, cancel := context.WithTimeout(m.t.Context(), time.Second)
	defer cancel()
	entries, err := m.client.Get(ctx, "/cptgw/", etcdclient.WithPrefix())
	for i := 0; err == nil && i < len(entries.Kvs); i++ {
		if left, err := m.client.TimeToLive(ctx, etcdclient.LeaseID(entries.Kvs[i].Lease)); err == nil && left.TTL >= left.GrantedTTL-1 {
			leases = append(leases, left.ID)
		}
	}
	return leases
}

// The leader is the one to cut off, since the gateways mostly choose it and the others must elect anew.
func TestClusterOutlastsAnEtcdMemberThatIsCutOff(t *testing.T) {
	t.Parallel()
	binary, members := buildGateway(t), startEtcdMembers(t, 3)
	_, config := startCountedPlant(t, 1)
	start := func(node string, endpoints ...string) *gatewayProcess {
		return startGatewayProcess(t, binary, config, node, "--cluster.endpoints", strings.Join(endpoints, ","))
	}
	all := []string{members[0].url, members[1].url, members[2].url}
	a, b := start("gateway-a", all...), start("gateway-b", all...)
	var (
		leader int
		before []etcdclient.LeaseID
	)
	eventually(t, "etcd has a leader and lists both", func() bool {
		leader, before = slices.IndexFunc(members, (*etcdMember).leads), members[0].renewedLeases()
		return leader >= 0 && len(before) == 2
	})

	members[leader].cutOff()
	start("with-that-member-alone", members[leader].url).awaitLog("etcd cannot be used.*it has no leader")
	c := start("gateway-c", all...)
	var after []etcdclient.LeaseID
	steadyLooks := 0
	eventually(t, "three gateways renew their leases without a pause", func() bool {
		if after, steadyLooks = members[(leader+1)%3].renewedLeases(), steadyLooks+1; len(after) != 3 {
			steadyLooks = 0
		}
		return steadyLooks == 60
	})
	if !slices.Contains(after, before[0]) || !slices.Contains(after, before[1]) {
		t.Errorf("a gateway dropped out meanwhile: the leases were %x and are %x", before, after)
	}
	a.awaitSum("cptgw_cluster_members", 3)
	b.signal(syscall.SIGTERM)
	c.awaitSum("cptgw_cluster_members", 2)
}
