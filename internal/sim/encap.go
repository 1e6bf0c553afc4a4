package sim

import "cptgw/internal/base/wire"

const firstSession = 0x0043_0001

// answer appends the reply to a frame, if it has one. The connection, if any,
// is the one that the reply belongs to.
func (c *Controller) answer(buf []byte, l *link, frame wire.Frame, refusal wire.Status) ([]byte, *connection) {
	reply := wire.Frame{Header: frame.Header}
	reply.Status = 0
	switch frame.Command {
	case nop:
		return buf, nil
	case wire.ListIdentity:
		reply.Data = c.appendListIdentity(nil, l.socket.LocalAddr())
	case wire.ListServices:
		reply.Data = appendListServices(nil)
	case wire.RegisterSession:
		reply.Status = c.registerSession(l, frame.Data)
		reply.Session, reply.Data = l.session, wire.RegisterData()
	case wire.UnregisterSession:
		c.cut(l)
		return buf, nil
	case wire.SendRRData, wire.SendUnitData:
		packet, err := wire.ParsePacket(frame.Data)
		switch {
		case l.session == 0 || frame.Session != l.session:
			c.violation("session 0x%08X was not registered on this socket", frame.Session)
			reply.Status = wire.EncapBadSession
		case err != nil || packet.Connected != (frame.Command == wire.SendUnitData):
			c.violation("command 0x%02X carries the wrong items", frame.Command)
			reply.Status = wire.EncapBadData
		default:
			return c.answerPacket(buf, l, reply.Header, packet, refusal)
		}
	default:
		c.violation("0x%04X is no encapsulation command", frame.Command)
		reply.Status = wire.EncapBadCommand
	}
	return reply.Append(buf), nil
}

const nop wire.Command = 0

func (c *Controller) registerSession(l *link, data []byte) (status uint32) {
	switch {
	case len(data) != len(wire.RegisterData()):
		c.violation("RegisterSession has %d bytes of data", len(data))
		return wire.EncapBadLength
	case data[0] != wire.ProtocolVersion || data[1] != 0:
		c.violation("RegisterSession asks for an unknown protocol version")
		return wire.EncapBadVersion
	case l.session != 0:
		c.violation("a second session was registered on one socket")
		return wire.EncapBadCommand
	case c.quirks.MaxSessions > 0 && c.stats.Sessions >= c.quirks.MaxSessions:
		return wire.EncapNoMemory
	}
	l.session = firstSession + uint32(l.number-1)
	c.stats.Sessions++
	return 0
}

func (c *Controller) answerPacket(buf []byte, l *link, header wire.Header, packet wire.Packet, refusal wire.Status) ([]byte, *connection) {
	if !packet.Connected {
		if refusal != success {
			return wire.Packet{Message: appendRefusal(nil, packet.Message, refusal)}.AppendFrame(buf, header), nil
		}
		return wire.Packet{Message: c.serveUnconnected(nil, l, packet.Message)}.AppendFrame(buf, header), nil
	}
	conn := c.serveConnected(l, packet, refusal)
	if conn == nil {
		return buf, nil
	}
	header.Context = 0 // as hardware does
	reply := wire.Packet{Connected: true, ConnectionID: conn.replyID, Sequence: packet.Sequence, Message: conn.lastReply}
	return reply.AppendFrame(buf, header), conn
}
