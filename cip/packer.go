package cip

import (
	"fmt"
	"slices"

	"cptgw/internal/base/wire"
)

// packer lays services into messages that fit a connection, both as requests
// and as replies. It keeps its memory from one use to the next.
type packer struct {
	size     int
	batching bool
	mayCrowd bool // a message may hold more than provenServices services
	crowded  bool // some message does hold more

	messages      [][]byte
	firstServices []int          // for each message, the number of its first service; then the number of services in all
	asked         []wire.Service // the code of each service, to check its reply against
	traffic       Traffic

	// The message being filled.
	bodies    []byte
	ends      []int
	replySize int
}

// provenServices is the most services that libplctag puts in a packet, and so the most that is known
// to work on hardware. A packet with more is called crowded. Only reads are sent in crowded packets,
// since they can be sent again in smaller ones.
const provenServices = 200

// refusalSize is the size of a reply with one extended status word, which any service may get.
const refusalSize = wire.ReplyHeaderSize + 2

func (k *packer) reset(a *abilities) {
	k.size, k.batching = a.size, a.batching
	k.messages, k.firstServices, k.asked = k.messages[:0], append(k.firstServices[:0], 0), k.asked[:0]
	k.traffic = Traffic{}
}

// room returns how long one more request, and its reply, can be.
func (k *packer) room() (request, reply int) {
	if !k.batching && len(k.ends) > 0 || !k.mayCrowd && len(k.ends) == provenServices {
		return 0, 0
	}
	free := k.size - wire.MultipleEntrySize*(len(k.ends)+1)
	return free - wire.MultipleRequestSize - len(k.bodies), free - wire.MultipleReplySize - k.replySize
}

// roomAfter is room once one more service of these sizes has been added.
func (k *packer) roomAfter(requestSize, replySize int) (request, reply int) {
	if !k.batching || !k.mayCrowd && len(k.ends)+1 >= provenServices {
		return 0, 0
	}
	request, reply = k.room()
	return request - requestSize - wire.MultipleEntrySize, reply - max(replySize, refusalSize) - wire.MultipleEntrySize
}

// add appends a service, in a new message if the current one has no room for it.
func (k *packer) add(request []byte, replySize int) {
	k.traffic.BytesReceived += replySize
	replySize = max(replySize, refusalSize)
	if requestRoom, replyRoom := k.room(); len(request) > requestRoom || replySize > replyRoom {
		k.flush()
	}
	k.bodies, k.asked = append(k.bodies, request...), append(k.asked, wire.Service(request[0]))
	k.ends, k.replySize = append(k.ends, len(k.bodies)), k.replySize+replySize
}

// flush completes the current message. A lone service needs no wrapper.
func (k *packer) flush() {
	if len(k.ends) == 0 {
		return
	}
	k.messages = slices.Grow(k.messages, 1)[:len(k.messages)+1] // reslicing reuses the buffer that this message had last time
	message := &k.messages[len(k.messages)-1]
	*message = slices.Grow((*message)[:0], wire.MultipleRequestSize+wire.MultipleEntrySize*len(k.ends)+len(k.bodies))
	if len(k.ends) == 1 {
		*message = append(*message, k.bodies...)
	} else {
		*message = wire.AppendMultipleRequest(*message, k.bodies, k.ends)
		k.traffic.BytesReceived += wire.MultipleReplySize + wire.MultipleEntrySize*len(k.ends)
	}
	k.crowded = k.crowded || len(k.ends) > provenServices
	k.traffic.Requests++
	k.traffic.Services += len(k.ends)
	k.traffic.BytesSent += len(*message)
	k.firstServices = append(k.firstServices, k.firstServices[len(k.firstServices)-1]+len(k.ends))
	k.bodies, k.ends, k.replySize = k.bodies[:0], k.ends[:0], 0
}

// unpack hands take the reply to each service of a message. If the message is
// refused or cut short as a whole, each service gets that same reply.
func (k *packer) unpack(message int, reply wire.Reply, take func(service int, reply wire.Reply) error) error {
	first, count := k.firstServices[message], k.firstServices[message+1]-k.firstServices[message]
	if count == 1 {
		return take(first, reply)
	}
	whole := isRefusal(reply.Status)
	entries, err := wire.ParseMultiple(reply.Data)
	if !whole && err == nil && entries.Len() != count {
		err = fmt.Errorf("%d services got %d replies", count, entries.Len())
	}
	if whole = whole || err != nil && reply.Status.General == wire.StatusPartial; !whole && err != nil {
		return malformed(err)
	}
	for i := range count {
		if !whole {
			if reply, err = parseReply(entries.Entry(i), k.asked[first+i]); err != nil {
				return err
			}
		}
		if err := take(first+i, reply); err != nil {
			return err
		}
	}
	return nil
}

func (k *packer) isCrowded(message int) bool {
	return k.firstServices[message+1]-k.firstServices[message] > provenServices
}

// request returns the encoded service numbered n.
func (k *packer) request(n int) []byte {
	message, exact := slices.BinarySearch(k.firstServices, n)
	if !exact {
		message--
	}
	if k.firstServices[message+1]-k.firstServices[message] == 1 {
		return k.messages[message]
	}
	const countSize = 2
	entries, _ := wire.ParseMultiple(k.messages[message][wire.MultipleRequestSize-countSize:]) // flush encoded it, so it is valid
	return entries.Entry(n - k.firstServices[message])
}
