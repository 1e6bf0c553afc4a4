package sim

import (
	"errors"
	"fmt"
	"iter"

	"cptgw/logix"
)

// Tx reads and writes tags as ladder does: External Access does not bind it,
// and OnWrite does not see it. It is valid only during the call that gave it.
type Tx struct{ project *project }

// Update runs scan while no request is served, like one scan of ladder.
func (c *Controller) Update(scan func(*Tx)) { c.locked(func() { scan(&Tx{c.project}) }) }

// Get returns the value of an atomic tag, member, element or bit.
func (c *Controller) Get(path string) (value logix.Value, err error) {
	c.Update(func(tx *Tx) { value, err = tx.Get(path) })
	return value, err
}

// Set stores a value, whose type must be that of the tag.
func (c *Controller) Set(path string, value logix.Value) (err error) {
	c.Update(func(tx *Tx) { err = tx.Set(path, value) })
	return err
}

// Load stores many values, such as those of an export. It stores all that it
// can, and returns the errors of the rest.
func (c *Controller) Load(values iter.Seq2[logix.Path, logix.Value]) (err error) {
	c.Update(func(tx *Tx) {
		var failures []error
		for path, value := range values {
			if err := tx.SetPath(path, value); err != nil {
				failures = append(failures, err)
			}
		}
		err = errors.Join(failures...)
	})
	return err
}

// Get returns the value of an atomic tag, member, element or bit.
func (tx *Tx) Get(text string) (logix.Value, error) {
	path, err := logix.ParsePath(text)
	if err != nil {
		return logix.Value{}, err
	}
	at, err := tx.atomic(path)
	if err != nil {
		return logix.Value{}, err
	}
	return tx.project.load(&at), nil
}

// Set stores a value, whose type must be that of the tag.
func (tx *Tx) Set(text string, value logix.Value) error {
	path, err := logix.ParsePath(text)
	if err != nil {
		return err
	}
	return tx.SetPath(path, value)
}

// SetPath is Set for a parsed path.
func (tx *Tx) SetPath(path logix.Path, value logix.Value) error {
	at, err := tx.atomic(path)
	if err != nil {
		return err
	}
	if value.Type() != at.atomic {
		return fmt.Errorf("%s has type %s, and the value %s has type %s", path, at.atomic, value, value.Type())
	}
	tx.project.store(&at, value)
	return nil
}

func (tx *Tx) atomic(path logix.Path) (field, error) {
	_, at, err := tx.project.locate(path)
	if err == nil && (at.template != nil || len(at.dims) > 0) {
		err = fmt.Errorf("%s is a whole array or structure; name one element or member", path)
	}
	return at, err
}
