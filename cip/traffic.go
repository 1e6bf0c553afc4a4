package cip

import (
	"context"
	"log/slog"
	"time"

	"cptgw/internal/base/wire"
)

// Traffic is load as a controller feels it: its network port pays for each
// request, and its CPU for each service and byte. The bytes are those of CIP
// messages, without the headers of TCP and EtherNet/IP.
type Traffic struct {
	Requests      int
	Services      int // a Multiple Service Packet counts as the services in it
	BytesSent     int
	BytesReceived int
}

// account reports the request in flight, once it is answered or given up.
func (cn *conn) account(reply wire.Reply, replySize int, err error) {
	if cn.config.OnTraffic == nil && cn.config.Logger == nil {
		return
	}
	traffic := Traffic{Requests: 1, Services: wire.CountServices(cn.request), BytesSent: len(cn.request), BytesReceived: replySize}
	if cn.config.OnTraffic != nil {
		cn.config.OnTraffic(traffic)
	}
	log := cn.config.Logger
	if log == nil || !log.Enabled(context.Background(), slog.LevelDebug) {
		return
	}
	outcome := slog.String("status", reply.Status.String())
	if err != nil {
		outcome = slog.String("error", err.Error())
	}
	log.LogAttrs(context.Background(), slog.LevelDebug, "CIP request",
		slog.String("address", cn.config.Address), slog.String("request", wire.Describe(cn.request)), outcome,
		slog.Int("services", traffic.Services), slog.Int("sent", traffic.BytesSent), slog.Int("received", replySize),
		slog.Duration("took", time.Since(cn.sentAt)))
}
