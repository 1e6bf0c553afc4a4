package ladder

import (
	"path/filepath"
	"strings"

	"cptgw/internal/studio/save"
)

// File returns the name of the routine's file. first is the name of
// the watchdog's file, and a program's routine adds the program to it.
func (r *Routine) File(first string) string {
	if r.Program == "" {
		return first
	}
	ending := filepath.Ext(first)
	return strings.TrimSuffix(first, ending) + "_" + r.Program + ending
}

// Save writes every routine. It replaces only files that it wrote before.
func (p *Plan) Save(first string) error {
	for _, r := range p.Routines {
		if err := save.CheckOwn(r.File(first), "cptgw ladder", opening); err != nil {
			return err
		}
	}
	for _, r := range p.Routines {
		if err := save.Whole(r.File(first), p.L5X(r)); err != nil {
			return err
		}
	}
	return nil
}
