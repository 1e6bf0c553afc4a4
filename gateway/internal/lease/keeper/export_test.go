package keeper

// Number counts the keeper's tenures from 1.
func (t *Tenure) Number() int { return t.number }

// Over is closed when the scans must end.
func (t *Tenure) Over() <-chan struct{} { return t.over }
