package history

// shelf says how valuable an event is. The file stores these numbers.
type shelf int8

const (
	routineShelf  shelf = iota // mappings' states that are no problem, and brief repeats of problems
	repeatedShelf              // lasting repeats of problems, floods of new ones, and closing values
	plantShelf                 // what is no problem and concerns a controller or the process, such as a reload
	faultShelf                 // new problems
	shelves
)

type shelfCounts [shelves]int

// excess says which shelves give up so many events. The least valuable goes first, but
// keeps a tenth of all, so that a history full of old faults still has room for today.
func (held shelfCounts) excess(wanted int) (excess shelfCounts) {
	total := 0
	for _, count := range held {
		total += count
	}
	for s, count := range held {
		excess[s] = max(0, min(wanted, count-total/10))
		wanted -= excess[s]
	}
	return excess
}
