package history

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

const (
	hungAfter = 10 * time.Second
	// These say how long a trouble that is over is still shown.
	readShownFor = 10 * time.Second
	lossShownFor = time.Hour
)

var errSlow = errors.New("its disk is too slow")

// shownTrouble is a Trouble that is shown until some time or, if that time is zero, until it is cleared.
type shownTrouble struct {
	gateway.Trouble
	until time.Time
}

func (c *shownTrouble) isShown(now time.Time) bool {
	return c.Text != "" && (c.until.IsZero() || now.Before(c.until))
}

// health follows the file's troubles, and logs each as it begins.
type health struct {
	logger *slog.Logger
	path   string

	mu                               sync.Mutex // never held while the disk is used
	saving, reading, damaged, losing shownTrouble
	lost                             uint64
	busySince                        time.Time // zero while the file is not in use
}

// raise shows a trouble, and logs it if it is new. The caller holds h.mu.
func (h *health) raise(c *shownTrouble, shownFor time.Duration, message string) {
	now := time.Now()
	if !c.isShown(now) {
		c.Since = now
		h.logger.Warn(message)
	}
	if c.Text = message; shownFor > 0 {
		c.until = now.Add(shownFor)
	}
}

func (h *health) noteSave(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case errors.Is(err, errLaterFormat):
		h.raise(&h.saving, 0, fmt.Sprintf("the history in %s was written by a later version of cptgw, and is left as it is; "+
			"new events are kept only until a restart; run that version again, or move the file away", h.path))
	case err != nil:
		h.raise(&h.saving, 0, fmt.Sprintf("the history cannot be saved in %s (%v); "+
			"new events wait in memory, and a restart now would forget them; check that the disk has room and can be written", h.path, err))
	case h.saving.Text != "":
		h.saving = shownTrouble{}
		h.logger.Info("the history is being saved again")
	}
}

func (h *health) isFailing() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.saving.Text != ""
}

func (h *health) noteRead(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.raise(&h.reading, readShownFor, fmt.Sprintf("the history in %s cannot be read (%v), so earlier events are missing from the page; check the disk", h.path, err))
}

func (h *health) noteDamage(err error, setAside string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.raise(&h.damaged, 0, fmt.Sprintf("the history was damaged (%v), and has been set aside as %s; a new one has begun, and no total is affected; check the disk", err, setAside))
}

func (h *health) noteLost(total uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if total > h.lost {
		h.lost = total
		h.raise(&h.losing, lossShownFor, "the history has lost "+text.Count(total, "event")+" that could not be saved in time, routine ones first; check its disk")
	}
}

// noteBusy records that the file is in use from now on. The function that it returns records the end of that, and calls unlock.
func (h *health) noteBusy(unlock func()) (done func()) {
	set := func(since time.Time) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.busySince = since
	}
	set(time.Now())
	return func() { set(time.Time{}); unlock() }
}

func (h *health) busyFor(now time.Time) time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.busySince.IsZero() {
		return 0
	}
	return now.Sub(h.busySince)
}

func (h *health) troubles(now time.Time) (troubles []gateway.Trouble) {
	if busy := h.busyFor(now); busy > hungAfter {
		troubles = append(troubles, gateway.Trouble{Text: "the history's disk has not answered, so new events wait in memory; check the disk of " + h.path, Since: now.Add(-busy)})
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range []*shownTrouble{&h.saving, &h.reading, &h.damaged, &h.losing} {
		if c.isShown(now) {
			troubles = append(troubles, c.Trouble)
		}
	}
	return troubles
}
