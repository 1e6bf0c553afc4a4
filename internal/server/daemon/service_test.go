package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"unicode/utf8"
)

func TestOperatorsStopReportsNoFailure(t *testing.T) {
	windows := func(start func() error, stop func()) error {
		defer stop()
		return start()
	}
	err := hostService(t.Context(), windows, func(ctx context.Context, ready func()) error {
		ready()
		<-ctx.Done()
		return errors.New("trouble on the way out")
	})
	if err != nil {
		t.Errorf("Windows was told %q, and would start the gateway again", err)
	}
}

func TestServiceEndsWhenTheGatewayDies(t *testing.T) {
	running, died := make(chan struct{}), errors.New("died")
	windows := func(start func() error, _ func()) error {
		err := start()
		close(running)
		<-t.Context().Done() // no stop request ever comes
		return err
	}
	err := hostService(t.Context(), windows, func(_ context.Context, ready func()) error {
		ready()
		<-running
		return died
	})
	if !errors.Is(err, died) {
		t.Errorf("got %v", err)
	}
}

func TestEventLogKeepsEachLinesLevel(t *testing.T) {
	var events []string
	at := func(level string) func(string) error {
		return func(message string) error {
			events = append(events, level+": "+message)
			return nil
		}
	}
	log := EventLog{at("info"), at("warning"), at("error")}
	lines := []string{`time=1 level=INFO msg="level=ERROR"`, `time=2 level=WARN msg=b`, `{"time":"3","level":"ERROR"}`}
	fmt.Fprintln(log, strings.Join(lines, "\n"))
	if want := []string{"info: " + lines[0], "warning: " + lines[1], "error: " + lines[2]}; !slices.Equal(events, want) {
		t.Errorf("got %q, want %q", events, want)
	}
	if long := eventText("x" + strings.Repeat("é", 40_000)); len(long) > 31_839 || !utf8.ValidString(long) {
		t.Errorf("a long message became %d bytes, valid: %t", len(long), utf8.ValidString(long))
	}
}

// fakePipe leaves its first clients unheard.
type fakePipe struct {
	ServiceManager
	unheard int
	daemon  *Daemon
}

func (f *fakePipe) Dial(context.Context) (net.Conn, error) {
	client, server := net.Pipe()
	if f.unheard--; f.unheard < 0 {
		go f.daemon.takeOrder(server)
	}
	return client, nil
}

func TestOrderGetsPastAPipeThatNobodyReads(t *testing.T) {
	withDaemon(t, Settings{}, func(d *Daemon, _ string) {
		synctest.Test(t, func(t *testing.T) {
			answer, err := AskService(t.Context(), &fakePipe{unheard: 1, daemon: d}, OrderReload)
			if err != nil || !strings.HasPrefix(answer, "the configuration was reloaded") {
				t.Errorf("got %q, %v", answer, err)
			}
			if _, err = AskService(t.Context(), &fakePipe{unheard: 1e6}, OrderReload); !strings.Contains(fmt.Sprint(err), "did not answer: time ran out") {
				t.Errorf("a deaf service gave %v", err)
			}
		})
	})
}
