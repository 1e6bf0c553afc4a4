package inspect

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// Write gives each path the value of the same index, parsed as its tag's type, and reads the tags
// back. One bad name, value or External Access stops every write. Once a write has been tried, Write
// returns its lines even with an error.
func Write(ctx context.Context, client *cip.Client, paths []logix.Path, values []string, warn func(string)) ([]Line, error) {
	tags, writes, err := prepareWrites(ctx, client, paths, values)
	if err != nil {
		return nil, nothingWritten(err)
	}
	return writeTags(ctx, client.NewBatch(tags), tags, writes, warn)
}

func nothingWritten(err error) error { return fmt.Errorf("%w\nNothing was written", err) }

func prepareWrites(ctx context.Context, client *cip.Client, paths []logix.Path, values []string) ([]logix.Tag, []logix.Write, error) {
	found, err := client.Lookup(ctx, paths)
	if err != nil {
		return nil, nil, err
	}
	tags, writes, errs := make([]logix.Tag, len(paths)), make([]logix.Write, len(paths)), make([]error, len(paths))
	for i, lookup := range found {
		tags[i], writes[i].Index, errs[i] = lookup.Tag, i, lookup.Err
		if errs[i] == nil {
			errs[i] = lookup.Tag.CheckWritable()
		}
		if errs[i] != nil {
			continue
		}
		isSameValue := func(earlier logix.Lookup) bool {
			return earlier.Err == nil && overlap(basePath(earlier), basePath(lookup))
		}
		if writes[i].Value, err = logix.ParseValue(lookup.Tag.Type, values[i]); err != nil {
			errs[i] = fmt.Errorf("%s: %w", lookup.Tag.Path, err)
		} else if slices.ContainsFunc(found[:i], isSameValue) {
			errs[i] = fmt.Errorf("%s is named twice, perhaps once by an alias, and writes have no set order; give it one value", basePath(lookup))
		}
	}
	return tags, writes, errors.Join(errs...)
}

// basePath returns a tag's path, or for an alias the path of its base.
func basePath(lookup logix.Lookup) logix.Path {
	if lookup.Base != nil {
		return *lookup.Base
	}
	return lookup.Tag.Path
}

// overlap reports whether two paths name the same value, or a word and one of its bits.
func overlap(a, b logix.Path) bool {
	return a.WithoutBit().Key() == b.WithoutBit().Key() && (!a.HasBit || !b.HasBit || a.Bit == b.Bit)
}

func writeTags(ctx context.Context, batch *cip.Batch, tags []logix.Tag, writes []logix.Write, warn func(string)) ([]Line, error) {
	before, after := make([]logix.Reading, len(tags)), make([]logix.Reading, len(tags))
	if _, err := batch.Read(ctx, before); err != nil {
		return nil, nothingWritten(err)
	}
	err := batch.Write(ctx, writes, time.Time{})
	if err == nil {
		if _, err = batch.Read(ctx, after); err != nil {
			err = fmt.Errorf("the tags could not be read back: %w", err)
		}
	}
	lines := make([]Line, len(tags))
	for i, write := range writes {
		lines[i] = Line{Tag: text.Printable(tags[i].Path.String()), Old: before[i].Value.String()}
		lines[i].take(logix.Reading{Value: write.Value, Err: write.Err})
		if write.Err == nil && err == nil && after[i].Err == nil && after[i].Value != write.Value {
			warn(fmt.Sprintf("%s took the write, and reads back as %s; ladder or another client also writes it", lines[i].Tag, after[i].Value))
		}
	}
	return lines, err
}
