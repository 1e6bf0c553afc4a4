package audit

import (
	"bytes"
	"time"

	"cptgw/internal/server/spool"
)

const (
	// chunkSize is the most that a Linux pipe takes whole or not at all. So if the log is a pipe that has stalled, Close knows
	// exactly which lines it has taken.
	chunkSize = 4096
	// linesAtOnce bounds how many lines are encoded ahead. It is more than fit a chunk.
	linesAtOnce = 64
	// syncInterval is how much a power cut can take from a disk that keeps up.
	syncInterval = time.Second
	retryPause   = 250 * time.Millisecond
)

// writer takes the waiting lines to the file, in order, on a goroutine of its own.
type writer struct {
	*Log
	file spool.File

	// unwritten is the encoded text of the first waiting entries, without any part of the first line that the file already has.
	unwritten bytes.Buffer
	encoded   int  // how many entries unwritten has
	isTorn    bool // the file ends inside a line
	syncDue   <-chan time.Time
}

func (w *writer) run() {
	defer close(w.done)
	defer w.file.Close()
	for {
		for w.encodeNext() {
			if !w.writeChunk() && !w.settings.Drops {
				time.Sleep(retryPause)
				continue
			}
			select {
			case <-w.syncDue:
				w.sync()
			default:
			}
		}
		select {
		case <-w.added:
		case <-w.syncDue:
			w.sync()
		case <-w.closing:
			if w.Waiting() == 0 {
				w.sync()
				return
			}
		}
	}
}

// encodeNext encodes waiting lines until there is a whole chunk, and reports whether any line waits.
func (w *writer) encodeNext() bool {
	w.mu.Lock()
	waiting := w.waiting // safe to read unlocked, since Record only appends
	w.mu.Unlock()
	for ; w.encoded < min(len(waiting), linesAtOnce) && w.unwritten.Len() < chunkSize; w.encoded++ {
		encode(&w.unwritten, &waiting[w.encoded].Write)
	}
	return len(waiting) > 0
}

// writeChunk reports whether the file has taken the chunk. After a failure the next chunk begins at the byte where this one stopped,
// unless lines may be dropped.
func (w *writer) writeChunk() bool {
	chunk := w.unwritten.Bytes()
	if end := bytes.LastIndexByte(chunk[:min(len(chunk), chunkSize)], '\n'); end >= 0 {
		chunk = chunk[:end+1]
	}
	n, err := w.write(chunk)
	written, dropped := bytes.Count(w.unwritten.Next(n), []byte{'\n'}), 0
	if err != nil && w.settings.Drops {
		dropped = w.encoded - written
		w.unwritten.Reset()
	}
	w.encoded -= written + dropped
	if n > 0 && w.syncDue == nil {
		w.syncDue = time.After(syncInterval)
	}
	w.forget(written, dropped)
	w.note(&w.writeErr, err)
	return err == nil
}

func (w *writer) write(chunk []byte) (int, error) {
	if w.isTorn && w.settings.Drops { // end the broken line, or it would spoil the next one too
		if _, err := w.file.Write([]byte{'\n'}); err != nil {
			return 0, err
		}
		w.isTorn = false
	}
	n, err := w.file.Write(chunk)
	if n > 0 {
		w.isTorn = chunk[n-1] != '\n'
	}
	return n, err
}

func (w *writer) forget(written, dropped int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.waiting) == 0 { // Close has already counted them as dropped
		return
	}
	clear(w.waiting[:written+dropped])
	w.waiting, w.dropped = w.waiting[written+dropped:], w.dropped+uint64(dropped)
	w.unsynced += uint64(written)
}

func (w *writer) sync() {
	err := w.file.Sync()
	w.mu.Lock()
	w.syncDue = nil
	if err != nil {
		w.doubtful += w.unsynced
		w.syncDue = time.After(syncInterval) // try again, since during a hold no new line may come to show that the disk is back
	}
	w.unsynced = 0
	w.mu.Unlock()
	w.note(&w.syncErr, err)
}

// note records the outcome of a write or a sync, and logs the first failure of a series.
func (w *writer) note(last *error, err error) {
	w.mu.Lock()
	isNews := err != nil && *last == nil
	*last = err
	w.mu.Unlock()
	if isNews {
		w.logger.Error("the audit log cannot be written", "reason", err.Error())
	}
}
