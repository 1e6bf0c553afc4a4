package history

// priority says how valuable an event is. The file stores these numbers, in the column shelf.
type priority int8

const (
	routinePriority priority = iota // mappings' states that are no problem, and brief repeats of problems
	repeatPriority                  // lasting repeats of problems, floods of new ones, and closing values
	plantPriority                   // events of a controller or of the process that are no problem, such as a reload
	faultPriority                   // new problems
	priorities                      // how many there are
)

type priorityCounts [priorities]int

// excess returns how many events of each priority to delete, so that the wanted number go in all. The lowest priority goes first,
// but it keeps a tenth of all events, so that a history full of old faults still has room for today's routine.
func (held priorityCounts) excess(wanted int) (excess priorityCounts) {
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
