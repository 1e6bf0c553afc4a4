package datafolder

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"cptgw/gateway"
)

// hungAfter is how long a Save may take before someone is told.
const hungAfter = 10 * time.Second

// health follows the folder's troubles, and logs each as it begins and ends.
type health struct {
	logger *slog.Logger

	mu                         sync.Mutex // never held while the disk is used
	unusable, damaged, failing *gateway.Trouble
	failedSaves                uint64
	savingSince                time.Time // zero between saves
}

const risksOfNoFolder = "after a restart, totals may add again or miss time unnoticed, " +
	"and the project pin and the valid tags of removed mappings are forgotten"

func (h *health) noteUnusable(reason error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.unusable = h.warn("there is no usable data folder (%v), so %s; "+
		"name a lasting folder that cptgw may write to with --data-dir, or use this release's systemd unit or Compose file, and restart", reason, risksOfNoFolder)
}

func (h *health) noteDamaged(setAside string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.damaged = h.warn("what the gateway remembered was damaged, and has been set aside as %s; "+
		"each total is incomplete until it is reset, and the project pin and the valid tags of removed mappings are forgotten; check the disk", setAside)
}

func (h *health) noteSaving() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.savingSince = time.Now()
}

func (h *health) noteSaved(dir string, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.savingSince = time.Time{}
	if err != nil {
		h.failedSaves++
	}
	switch {
	case errors.Is(err, fs.ErrNotExist) && h.failing == nil:
		h.failing = h.warn("the data folder %s, or its file, has been deleted; the calculations go on, but nothing is saved any more; "+
			"stop the gateway, delete what is left of the folder, and start it again", dir)
	case err != nil && h.failing == nil:
		h.failing = h.warn("saving to the data folder %s fails (%v); "+
			"the calculations go on, but a restart now would forget what has changed; check that its disk has room and can be written", dir, err)
	case err == nil && h.failing != nil:
		h.failing = nil
		h.logger.Info("saving to the data folder works again")
	}
}

func (h *health) warn(format string, args ...any) *gateway.Trouble {
	warning := &gateway.Trouble{Text: fmt.Sprintf(format, args...), Since: time.Now()}
	h.logger.Warn(warning.Text)
	return warning
}

func (h *health) isUnusable() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unusable != nil
}

// isBehind reports whether the gateway may be writing values that no recent Save has recorded.
func (h *health) isBehind() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unusable != nil || h.failing != nil || h.savingFor(time.Now()) > stampInterval
}

func (h *health) savingFor(now time.Time) time.Duration {
	if h.savingSince.IsZero() {
		return 0
	}
	return now.Sub(h.savingSince)
}

func (h *health) status(now time.Time) gateway.DataFolderStatus {
	h.mu.Lock()
	defer h.mu.Unlock()
	var hung *gateway.Trouble
	if h.savingFor(now) > hungAfter {
		hung = &gateway.Trouble{Text: "a save to the data folder has not ended; check its disk", Since: h.savingSince}
	}
	status := gateway.DataFolderStatus{OK: h.unusable == nil && h.failing == nil && hung == nil, FailedSaves: h.failedSaves}
	for _, warning := range []*gateway.Trouble{h.unusable, h.damaged, h.failing, hung} {
		if warning != nil {
			status.Troubles = append(status.Troubles, *warning)
		}
	}
	return status
}
