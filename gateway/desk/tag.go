package desk

import "cptgw/logix"

// Tag is the memory of a tag, or of one bit of it. Two are == if they are the same memory.
type Tag struct {
	// Whole is the whole tag, also where HasBit picks one bit of it. It always has a value, which gives
	// its type. If it has an error too, the tag cannot be read, though it can be written.
	Whole  *logix.Reading
	Bit    int
	HasBit bool
}

// Read returns what a controller would answer.
func (t Tag) Read() logix.Reading {
	if t.Whole.Err != nil {
		return logix.Reading{Err: t.Whole.Err}
	}
	return logix.Reading{Value: t.Value()}
}

// Value returns what the tag holds, even if it cannot be read.
func (t Tag) Value() logix.Value {
	if t.HasBit {
		return logix.Bool(t.Whole.Value.Bits()>>t.Bit&1 != 0)
	}
	return t.Whole.Value
}

// Write stores a value of the tag's own type.
func (t Tag) Write(value logix.Value) {
	if whole := t.Whole.Value; t.HasBit {
		value = logix.FromBits(whole.Type(), whole.Bits()&^(1<<t.Bit)|value.Bits()<<t.Bit)
	}
	t.Whole.Value = value
}
