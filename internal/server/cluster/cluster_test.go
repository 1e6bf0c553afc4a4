package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/credentials"
	"cptgw/mapping"
)

const oneController = "controllers:\n- {name: line1, address: '127.0.0.1:1', owner: GW_Owner}\n"

// surroundings stand in for both etcd and the gateway.
type surroundings struct {
	sync.Mutex
	others        []member
	down          error
	left, drained bool
	roles         map[string]gateway.Role
	atReload      map[string]gateway.Role
}

func (s *surroundings) with(do func()) {
	s.Lock()
	defer s.Unlock()
	do()
}

func (s *surroundings) renew(_ context.Context, self member) (members []member, err error) {
	s.with(func() { members, err = append(slices.Clone(s.others), self), s.down })
	return members, err
}

func (s *surroundings) leave()                               { s.with(func() { s.left = true }) }
func (s *surroundings) Summary() gateway.Summary             { return gateway.Summary{} }
func (s *surroundings) Assign(roles map[string]gateway.Role) { s.with(func() { s.roles = roles }) }
func (s *surroundings) Drain(drained bool)                   { s.with(func() { s.drained = drained }) }

func (s *surroundings) Reload(*mapping.Config) error {
	s.with(func() { s.atReload = s.roles })
	return nil
}

func inCluster(t *testing.T, test func(*testing.T, *Cluster, *surroundings)) {
	synctest.Test(t, func(t *testing.T) {
		s := &surroundings{}
		c, err := newCluster(s, "a", parse(t, oneController), slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		if c.Steer(s); s.roles["line1"] != gateway.RoleNone {
			t.Error("the gateway would connect before it knows its share")
		}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go c.Run(ctx)
		time.Sleep(time.Minute)
		test(t, c, s)
		stop()
		if synctest.Wait(); !s.left {
			t.Error("it did not leave")
		}
	})
}

func TestTroubleThatLastsIsAWarning(t *testing.T) {
	for want, cause := range map[string]func(s *surroundings, digest uint64){
		"etcd cannot be used (refused)": func(s *surroundings, _ uint64) { s.down = errors.New("refused") },
		"share 1 name: a;":              func(s *surroundings, digest uint64) { s.others = []member{{Node: "a", Digest: digest}} },
		"runs on 1 gateway: b;":         func(s *surroundings, digest uint64) { s.others = []member{{Node: "b", Digest: digest + 1}} },
	} {
		inCluster(t, func(t *testing.T, c *Cluster, s *surroundings) {
			s.with(func() { cause(s, parse(t, oneController).Digest().Whole) })
			time.Sleep(time.Second)
			early := c.Warnings()
			time.Sleep(time.Minute)
			if got := c.Warnings(); len(early) > 0 || len(got) != 1 || !strings.Contains(got[0].Text, want) || time.Since(got[0].Since) < time.Minute {
				t.Errorf("got %v and then %v, want %q", early, got, want)
			}
			if connected, _ := c.Membership(); connected != (s.down == nil) {
				t.Errorf("connected: %t", connected)
			}
			s.with(func() { s.down, s.others = nil, nil })
			if time.Sleep(time.Second); len(c.Warnings()) > 0 {
				t.Errorf("still there: %v", c.Warnings())
			}
		})
	}
}

func TestReloadGivesNewControllersTheirRolesFirst(t *testing.T) {
	inCluster(t, func(t *testing.T, c *Cluster, s *surroundings) {
		err := c.Reload(parse(t, oneController+"- {name: line2, address: '127.0.0.1:2'}"))
		if !strings.Contains(fmt.Sprint(err), "1 controller: line2") || s.atReload != nil {
			t.Errorf("without an owner tag: %v", err)
		}
		err = c.Reload(parse(t, strings.Replace(oneController, "line1", "line2", 1)))
		if want := map[string]gateway.Role{"line1": gateway.RoleFirst, "line2": gateway.RoleFirst}; err != nil || !maps.Equal(s.atReload, want) {
			t.Errorf("got %v, %v", s.atReload, err)
		}
	})
}

func TestDrainReachesTheGatewayAndCanBeUndone(t *testing.T) {
	inCluster(t, func(t *testing.T, c *Cluster, s *surroundings) {
		for _, drain := range []bool{true, false} {
			c.Drain(drain)
			time.Sleep(time.Minute)
			s.with(func() {
				if s.drained != drain || (s.roles["line1"] == gateway.RoleNone) != drain {
					t.Errorf("after Drain(%t): drained %t, roles %v", drain, s.drained, s.roles)
				}
			})
		}
	})
}

func TestEndpoints(t *testing.T) {
	withCA := credentials.TLSFiles{CA: "ca.crt"}
	for _, test := range []struct {
		endpoints string
		tls       credentials.TLSFiles
		want      string
	}{
		{endpoints: "localhost 127.0.0.1:2 HTTP://[::1]/", want: "[http://localhost:2379 http://127.0.0.1:2 http://[::1]:2379]"},
		{endpoints: "localhost", tls: withCA, want: "[https://localhost:2379]"},
		{endpoints: "http://localhost", tls: withCA, want: "would not use the certificate"},
		{endpoints: "https://localhost localhost", want: "mixes"},
		{endpoints: "root:secret@localhost", want: "has a user in it"},
		{endpoints: "localhost:99999", want: "client URLs"},
		{endpoints: "http://localhost/v3", want: "client URLs"},
		{endpoints: "http://", want: "client URLs"},
	} {
		urls, _, err := Settings{Endpoints: strings.Fields(test.endpoints), TLS: test.tls}.endpoints()
		if got := fmt.Sprint(urls, err); !strings.Contains(got, test.want) || strings.Contains(got, "secret") {
			t.Errorf("%s: got %s, want %s", test.endpoints, got, test.want)
		}
	}
}
