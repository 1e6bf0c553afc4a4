package daemon

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"cptgw/internal/server/web"
)

// OrderChannel is a way into a running service that is no network port, and that only
// this computer's administrators can use. It is a named pipe on Windows, and a socket under systemd.
type OrderChannel interface {
	Listen() (net.Listener, error)
	Dial(ctx context.Context) (net.Conn, error)
}

// Order is something that a running gateway can be told to do.
type Order string

// The orders.
const (
	OrderReload  Order = "reload"
	OrderDrain   Order = "drain"
	OrderUndrain Order = "undrain"
)

// reply is the service's answer to an order.
type reply struct{ Answer, Refusal string }

// takeOrders answers AskService in the background, until ctx ends.
func (d *Daemon) takeOrders(ctx context.Context, channel OrderChannel) {
	listener, err := channel.Listen()
	if err != nil {
		d.logger.Warn("'service reload' and 'service drain' will not work", "reason", err.Error())
		return
	}
	context.AfterFunc(ctx, func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go d.takeOrder(conn)
		}
	}()
}

func (d *Daemon) takeOrder(conn net.Conn) {
	defer conn.Close()
	if _, err := conn.Write([]byte{greeting}); err != nil {
		return
	}
	line, err := bufio.NewReader(conn).ReadSlice('\n')
	if err != nil {
		return
	}
	var r reply
	switch order := Order(strings.TrimSpace(string(line))); order {
	case OrderReload:
		r.Answer, err = web.ReloadAnswer(d.Reload(web.PlainReload))
	case OrderDrain, OrderUndrain:
		r.Answer, err = d.Drain(order == OrderDrain)
	default:
		err = fmt.Errorf("the running service does not know %q; stop and start it", order)
	}
	if err != nil {
		r = reply{Refusal: err.Error()}
	}
	if json.NewEncoder(conn).Encode(r) == nil {
		_, _ = io.Copy(io.Discard, conn) // closing a pipe first could discard the reply
	}
}

// The service sends a greeting before it reads an order. A named pipe has an instance that only reserves the name, and that nobody
// reads. Wine connects the first client to that instance, and the missing greeting tells the client so.
const (
	greeting     = '\n'
	greetingWait = time.Second
)

// dialService dials until it is greeted. No order has been sent by then, so none can be carried out twice.
func dialService(ctx context.Context, channel OrderChannel) (net.Conn, error) {
	for ctx.Err() == nil {
		conn, err := channel.Dial(ctx)
		if err != nil {
			return nil, err
		}
		giveUp := time.AfterFunc(greetingWait, func() { conn.Close() })
		_, err = io.ReadFull(conn, make([]byte, 1))
		if inTime := giveUp.Stop(); inTime && err == nil {
			return conn, nil
		} else if inTime {
			conn.Close()
			return nil, unanswered(err)
		}
	}
	return nil, unanswered(context.Cause(ctx))
}

func unanswered(why error) error {
	return fmt.Errorf("the service did not answer: %w; see its log, in Event Viewer or with 'journalctl -u cptgw'", why)
}

// AskService gives the running service an order, and returns its answer.
func AskService(ctx context.Context, channel OrderChannel, order Order) (answer string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, orderTimeout, errors.New("time ran out"))
	defer cancel()
	conn, err := dialService(ctx, channel)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var r reply
	if _, err = fmt.Fprintln(conn, order); err == nil {
		err = json.NewDecoder(conn).Decode(&r)
	}
	switch {
	case err != nil:
		return "", unanswered(cmp.Or(context.Cause(ctx), err))
	case r.Refusal != "":
		return "", errors.New(r.Refusal)
	}
	return r.Answer, nil
}
