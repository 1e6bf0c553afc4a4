package cip

import (
	"context"
	"errors"
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// lookUpByReading answers a Lookup on a target that has no full tag list. It reads each tag to learn its type.
func (c *Client) lookUpByReading(ctx context.Context, p *project, paths []logix.Path, answers []logix.Lookup) error {
	p.unchecked = true
	for i, path := range paths {
		if len(path.Segments) == 0 {
			answers[i].Err = errors.New("the tag name is empty")
			continue
		}
		if p.attributes != nil {
			listed, err := c.resolve(ctx, p, path)
			if err != nil {
				return err
			}
			if errors.Is(listed.err, logix.ErrNoTag) {
				answers[i].Err = listed.err
				continue
			}
		}
		found, status, err := c.probe(ctx, path)
		// On the wire, the index of a BOOL array counts 32-bit words. A refused
		// index may therefore be that of a bit, so the word that would hold it is tried too.
		if index, ok := lastIndex(path); err == nil && isRefusal(status) && ok && index > 0 {
			var word wire.DataType
			var wordStatus wire.Status
			if word, wordStatus, err = c.probe(ctx, withLastIndex(path, index/wire.WordBits)); word.Atomic == logix.DWORD || p.isBusy(wordStatus) {
				found, status = word, wordStatus
			}
		}
		if err != nil {
			return err
		}
		if isRefusal(status) {
			answers[i].Err = p.explainProbe(path, status)
		} else {
			answers[i] = p.recordLearned(path, found)
		}
		if needsLoad(answers[i].Err) {
			return answers[i].Err
		}
	}
	return nil
}

// probe reads one element to learn its type. A path that is too long to send counts as an unknown name.
func (c *Client) probe(ctx context.Context, path logix.Path) (found wire.DataType, status wire.Status, err error) {
	encoded := wire.AppendTagPath(nil, path, 0)
	request := wire.AppendRead(nil, encoded, 1)
	if len(encoded) > wire.MaxPathSize || len(request) > c.size {
		return found, wire.Status{General: wire.StatusPathSegment}, nil
	}
	reply, err := c.callConfirmed(ctx, request)
	if err != nil || isRefusal(reply.Status) {
		return found, reply.Status, err
	}
	if found, _, err = wire.ParseTagData(reply.Data); err != nil {
		err = c.failMalformed(request, err)
	}
	return found, reply.Status, err
}

// explainProbe cannot tell a missing tag from a missing member. It says
// ErrNoTag for both, so that a caller goes on to the next scope.
func (p *project) explainProbe(path logix.Path, status wire.Status) error {
	err := explainRefusal("reading "+path.String(), status, onTag)
	switch status.General {
	case wire.StatusPathSegment, wire.StatusPathUnknown, wire.StatusServiceUnsupported:
		err.kind = logix.ErrNoTag
	}
	if p.isBusy(status) {
		err.kind = logix.ErrBusy
	}
	return err
}

func (p *project) recordLearned(path logix.Path, found wire.DataType) logix.Lookup {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.learnedTypes[arrayKey(path)] = found.Atomic
	tag := logix.Tag{Path: path, Type: found.Atomic}
	if _, indexed := lastIndex(path); indexed && found.Atomic == logix.DWORD {
		tag.Type = logix.BOOL
	} else if found.Atomic == 0 {
		tag.Struct = typeName(found)
	}
	if path.HasBit {
		if tag.Type == logix.BOOL || tag.Type.IsFloat() || path.Bit >= 8*tag.Type.Size() {
			return logix.Lookup{Err: fmt.Errorf("%s has type %s, which has no bit %d; check the bit number", path.WithoutBit(), tag.TypeName(), path.Bit)}
		}
		tag.Type = logix.BOOL
	}
	return logix.Lookup{Tag: tag}
}

// arrayKey is the same for all elements and bits of an array.
func arrayKey(path logix.Path) string {
	return path.WithoutBit().WithSubscripts(make([]int, len(path.Subscripts()))).Key()
}
