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

// elementsOf returns the data of a Read Tag reply, if it holds count elements of that type. The path
// serves only the error message.
func elementsOf(reply wire.Reply, path logix.Path, word logix.Type, count int) ([]byte, error) {
	if reply.Status.General != wire.StatusOK {
		return nil, explainRefusal("reading "+path.String(), reply.Status, onTag)
	}
	kind, data, _ := wire.ParseTagData(reply.Data) // a short reply has no type
	if size := count * word.Size(); kind.Atomic != word || len(data) < size {
		return nil, fmt.Errorf("reading %s: the controller sent %d bytes of %s where %d of %s belong; check that the tag has not been changed", path, len(data), typeName(kind), size, word)
	}
	return data, nil
}

// valueAt decodes the word at the front of data. Unless bit is noBit, it returns only that bit, as a BOOL.
func valueAt(data []byte, word logix.Type, bit int) logix.Value {
	value := wire.Value(word, data)
	if bit != noBit {
		return logix.Bool(value.Bits()>>bit&1 != 0)
	}
	return value
}
