// Package trace records what crosses a program's own TCP connections as a
// pcapng file for Wireshark. It needs no privilege and no capture driver: the
// bytes and their times are real, and the IP and TCP headers are made up.
package trace

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"cptgw/internal/base/text"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const (
	// defaultLimit is the size at which a trace ends, in bytes.
	defaultLimit = 100_000_000

	queueLength = 4096 // in segments, which rarely exceed 4 kB
	blockRoom   = 64   // the bytes that pcapng puts around a packet
	// closeWait bounds Close, since a write to a dead disk may never return.
	closeWait = 2 * time.Second
)

// headerComment explains every trace, and marks it as ours.
const headerComment = "The data and times are real. IP and TCP headers are made up, and every controller's port is shown as 44818."

// Create opens a file for Start. It replaces no file but an earlier trace,
// since a capture of a rare fault cannot be made again.
func Create(name string) (*os.File, error) {
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isTrace(name) {
		return nil, fmt.Errorf("%s exists, and cptgw did not write it; choose another name", text.Printable(name))
	}
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
}

func isTrace(name string) bool {
	const headerRoom = 4 << 10
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	header, _ := io.ReadAll(io.LimitReader(file, headerRoom)) // a file that cannot be read counts as someone else's
	return bytes.Contains(header, []byte(headerComment))
}

// Options may be left zero.
type Options struct {
	Application string       // the program and its version, for the file's header
	Limit       int          // 0 means 100 MB
	Dial        DialFunc     // opens the connections; nil means the system's own way
	Warn        func(string) // is told why the trace is incomplete; it may be called from any goroutine
}

// Recorder writes a trace in the background. A connection never waits for it:
// what does not fit the queue is left out, and shows as a gap in the TCP stream.
type Recorder struct {
	options    Options
	queue      chan segment
	stop, done chan struct{}
	ended      atomic.Bool // nothing more will be written
	dropped    atomic.Uint64

	// These belong to the background goroutine.
	out    *countingWriter
	file   *pcapgo.NgWriter
	packet gopacket.SerializeBuffer
}

// Start writes the file's header and begins to record the connections that [Recorder.Dial] opens.
func Start(out io.Writer, options Options) (*Recorder, error) {
	options.Limit = cmp.Or(options.Limit, defaultLimit)
	if options.Dial == nil {
		options.Dial = new(net.Dialer).DialContext
	}
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	r := &Recorder{
		options: options, queue: make(chan segment, queueLength), stop: make(chan struct{}), done: make(chan struct{}),
		out: &countingWriter{Writer: out}, packet: gopacket.NewSerializeBuffer(),
	}
	link, header := pcapgo.DefaultNgInterface, pcapgo.DefaultNgWriterOptions
	link.Name, link.LinkType = "cptgw", layers.LinkTypeRaw
	header.SectionInfo.Application = options.Application
	header.SectionInfo.Comment = headerComment
	var err error
	if r.file, err = pcapgo.NewNgWriterInterface(r.out, link, header); err == nil {
		err = r.file.Flush()
	}
	if err != nil {
		return nil, err
	}
	go r.run()
	return r, nil
}

// Close writes what is queued. Call it once, after the connections are closed.
func (r *Recorder) Close() {
	close(r.stop)
	select {
	case <-r.done:
	case <-time.After(closeWait):
		r.options.Warn("the end of the trace is missing, because the disk does not answer")
	}
	r.ended.Store(true)
	if dropped := r.dropped.Load(); dropped > 0 {
		r.options.Warn(fmt.Sprintf("the trace lacks %d packets, because the disk could not keep up", dropped))
	}
}

func (r *Recorder) add(s segment) {
	select {
	case r.queue <- s:
	default:
		r.dropped.Add(1)
	}
}

func (r *Recorder) run() {
	defer close(r.done)
	if err := r.drain(); err != nil {
		r.ended.Store(true)
		r.options.Warn("the trace ends here: " + err.Error())
	}
}

func (r *Recorder) drain() error {
	for {
		select {
		case s := <-r.queue:
			if err := r.write(s); err != nil {
				return err
			}
		case <-r.stop:
			if len(r.queue) == 0 {
				return nil
			}
		}
	}
}

// write flushes each packet, so that the file opens at any time, also after a crash.
func (r *Recorder) write(s segment) error {
	if err := s.serialize(r.packet); err != nil {
		return err
	}
	data := r.packet.Bytes()
	if r.out.count+len(data)+len(s.comment)+blockRoom > r.options.Limit {
		return fmt.Errorf("it has reached its limit of %g MB", float64(r.options.Limit)/1e6)
	}
	var options pcapgo.NgPacketOptions
	if s.comment != "" {
		options.Comments = []string{s.comment}
	}
	info := gopacket.CaptureInfo{Timestamp: s.at, CaptureLength: len(data), Length: len(data)}
	if err := r.file.WritePacketWithOptions(info, data, options); err != nil {
		return err
	}
	return r.file.Flush()
}

type countingWriter struct {
	io.Writer
	count int
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.count += n
	return n, err
}
