package history

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// watchUnpluggedPlant runs a gateway whose controllers a and b never answer, and which has no mappings.
func watchUnpluggedPlant(t *testing.T) (*gateway.Gateway, *History) {
	past := New()
	config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader("controllers: [{name: a, address: 127.0.0.1}, {name: b, address: 127.0.0.2}]")))
	g := gateway.New(config, gateway.Options{
		OnEvent: past.Record, DialContext: func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("unplugged") },
	})
	var running sync.WaitGroup
	running.Go(func() { _ = g.Run(t.Context()) })
	running.Go(func() { g.WatchHealth(t.Context(), past) })
	t.Cleanup(running.Wait)
	time.Sleep(time.Minute)
	return g, past
}

func TestAWarningOfTheGatewayIsAnEventWithADuration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, past := watchUnpluggedPlant(t)
		g.Assign(map[string]gateway.Role{"a": gateway.RoleNone}) // so that the missing mappings may be elsewhere
		time.Sleep(time.Minute)
		got := past.Events(Query{Words: []string{"no", "mappings"}})
		if len(got) != 2 || got[0].Kind != WarningEnded || got[1].Kind != WarningBegan || got[1].Ongoing || got[1].Duration < 58*time.Second {
			t.Fatalf("the history has %+v", got)
		}
		if ended, began := got[0].Level(), got[1].Level(); ended != gateway.LevelIdle || began != gateway.LevelWarning {
			t.Errorf("the warning has the level %s, and its end %s", began, ended)
		}
	})
}

func TestAControllerThatLeavesTheGatewayIsNotOfflineForEver(t *testing.T) {
	for name, leave := range map[string]func(*testing.T, *gateway.Gateway, *History){
		"a cluster moves it": func(_ *testing.T, g *gateway.Gateway, _ *History) {
			g.Assign(map[string]gateway.Role{"a": gateway.RoleNone})
		},
		"a reload removes it": func(t *testing.T, g *gateway.Gateway, past *History) {
			if err := g.Reload(testkit.Must(mapping.Parse("plant.yaml", strings.NewReader("controllers: [{name: b, address: 127.0.0.2}]")))); err != nil {
				t.Fatal(err)
			}
			past.Note(Reloaded, "")
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			g, past := watchUnpluggedPlant(t)
			leave(t, g, past)
			time.Sleep(time.Minute)
			for controller, want := range map[string]bool{"a": false, "b": true} {
				if got := past.Events(Query{Controller: controller}); len(got) != 1 || got[0].Ongoing != want || got[0].Level() != gateway.LevelFault {
					t.Errorf("after %s, controller %s has %+v", name, controller, got)
				}
			}
		})
	}
}
