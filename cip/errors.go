package cip

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

var (
	errClosed    = fmt.Errorf("the client is closed: %w", net.ErrClosed)
	errNotLoaded = fmt.Errorf("%w: Load has not succeeded yet", logix.ErrProjectChanged)
)

func malformed(err error) error {
	return reword(err, "the reply is not valid EtherNet/IP; check that the address and port are those of a Logix controller")
}

// reworded is an error in a controls engineer's words.
type reworded struct {
	text  string
	cause error
}

func (e *reworded) Error() string { return e.text }
func (e *reworded) Unwrap() error { return e.cause }

// reword gives an error a new message. The original words, such as EOF, become the detail that only the log shows.
func reword(cause error, format string, args ...any) error {
	return logix.WithDetail(&reworded{fmt.Sprintf(format, args...), cause}, rootCause(cause).Error())
}

// withRequest attaches to an error the request that caused it, as a detail for the log. It returns nil for nil.
func withRequest(request []byte, err error) error {
	if err == nil {
		return nil
	}
	return logix.WithDetail(err, wire.Describe(request))
}

func (config *Config) target() string {
	if len(config.Route) == 0 {
		return config.Address
	}
	return fmt.Sprintf("%s by path %s", config.Address, config.Route)
}

func (config *Config) explainDial(err error) error {
	const format = "cannot reach %s (%v); check the address, the cable and that no firewall blocks the port"
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return reword(err, format, config.Address, "no answer within "+config.Timeout.String())
	}
	return &reworded{fmt.Sprintf(format, config.Address, rootCause(err)), err}
}

// explainLink explains an error of the socket. It returns nil for nil.
func (config *Config) explainLink(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return reword(err, "%s did not answer within %s; check the cable and the controller's load, or raise timeout", config.target(), config.Timeout)
	case errors.Is(err, wire.ErrFrameTooLong):
		return malformed(err)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return reword(err, "%s closed the connection; %s", config.Address, checkNetwork)
	}
	return fmt.Errorf("the connection to %s was lost (%w); %s", config.Address, rootCause(err), checkNetwork)
}

func (config *Config) explainEncapsulation(status uint32) error {
	cause := "refused the request; check that it is the Ethernet port of a Logix controller"
	switch status {
	case wire.EncapNoMemory:
		cause = "has no room for another session; " + freeUp
	case wire.EncapBadSession:
		cause = "no longer knows the session; " + checkNetwork
	}
	return logix.WithDetail(fmt.Errorf("%s %s", config.Address, cause), fmt.Sprintf("encapsulation status 0x%02X", status))
}

// rootCause drops the operation and the local port, which would make the same
// fault read differently each time.
func rootCause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		err = call.Err
	}
	return err
}

// needsLoad reports whether err means that the project must be loaded again, while the connection is still usable.
func needsLoad(err error) bool {
	return errors.Is(err, logix.ErrProjectChanged) || errors.Is(err, logix.ErrBusy)
}
