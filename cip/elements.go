package cip

import (
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// readReplySize returns the size of the reply to a Read Tag of atomic elements.
func readReplySize(word logix.Type, count int) int {
	return wire.ReplyHeaderSize + wire.DataType{Atomic: word}.Size() + count*word.Size()
}

// elementsOf returns the data of such a reply, if it holds what was asked for. The path is for the error.
func elementsOf(reply wire.Reply, path logix.Path, word logix.Type, count int) ([]byte, error) {
	if reply.Status.General != wire.StatusOK {
		return nil, refusal("reading "+path.String(), reply.Status, onTag)
	}
	kind, data, _ := wire.ParseTagData(reply.Data) // a short reply has no type
	if size := count * word.Size(); kind.Atomic != word || len(data) < size {
		return nil, fmt.Errorf("reading %s: the controller sent %d bytes of %s where %d of %s belong; check that the tag has not been changed", path, len(data), typeName(kind), size, word)
	}
	return data, nil
}

// valueAt decodes the word at the front of data, or one bit of it unless that is noBit.
func valueAt(data []byte, word logix.Type, bit int) logix.Value {
	value := wire.Value(word, data)
	if bit != noBit {
		return logix.Bool(value.Bits()>>bit&1 != 0)
	}
	return value
}
