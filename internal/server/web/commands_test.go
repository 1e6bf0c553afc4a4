package web

import (
	"errors"
	"net/http"
	"strings"
	"testing"
)

func TestCommandsAreOptIn(t *testing.T) {
	s := serve(t, Config{})
	s.ask(t, "POST /-/reload").expect(t, http.StatusForbidden, "--web.enable-reload")
	s.ask(t, "POST /-/drain").expect(t, http.StatusForbidden, "--web.enable-reload")
}

func TestReloadTellsWhatChanged(t *testing.T) {
	s := serve(t, Config{Orders: Orders{Reload: func(ReloadOrder) (string, error) { return "1 mapping added", nil }}})
	s.ask(t, "POST /-/reload").expect(t, http.StatusOK, "the configuration was reloaded\n1 mapping added\n")
}

func TestDrain(t *testing.T) {
	s := serve(t, Config{Orders: Orders{Drain: func(drain bool) (string, error) {
		if !drain {
			return "", errors.New("it is not drained")
		}
		return "handed over", nil
	}}})
	s.ask(t, "POST /-/drain").expect(t, http.StatusOK, "handed over")
	s.ask(t, "POST /-/drain?undo=true").expect(t, http.StatusConflict, "it is not drained")
	s.ask(t, "POST /-/drain?udno=true").expect(t, http.StatusBadRequest, "undo=true")
}

func TestFailedReloadListsTheProblems(t *testing.T) {
	const problems = "plant.yaml:3:5: unknown key <b>\nplant.yaml:9:1: no dest"
	got := serve(t, Config{Orders: Orders{Reload: func(ReloadOrder) (string, error) { return "", errors.New(problems) }}}).ask(t, "POST /-/reload")
	got.expect(t, http.StatusInternalServerError, "the old one keeps running", problems)
	if kind := got.header.Get("Content-Type"); !strings.HasPrefix(kind, "text/plain") {
		t.Errorf("the problems came as %s", kind)
	}
}

// ordersThatCall obeys every order by calling a function.
func ordersThatCall(obey func()) Orders {
	return Orders{
		Reload: func(ReloadOrder) (string, error) { obey(); return "", nil },
		Drain:  func(bool) (string, error) { obey(); return "", nil },
	}
}
