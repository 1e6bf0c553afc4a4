package desktest

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"

	"cptgw/gateway/desk"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
	"cptgw/mapping"
)

// Without a byte-order mark, Excel does not take the file for UTF-8.
const byteOrderMark = "\uFEFF"

// resultFile is the CSV file of every result at each row. It appears whole or not at all.
type resultFile struct {
	draft   *save.Draft
	out     *bufio.Writer
	results []*desk.Result
}

// checkOutput refuses to replace any file that cptgw test did not write, so that a mistyped name costs the user nothing.
func (t *test) checkOutput() error {
	output, err := os.Stat(t.Output)
	if err != nil {
		return nil // a new file, or none
	}
	for what, path := range map[string]string{"table": t.Table, "configuration": t.Config.File} {
		if input, err := os.Stat(path); err == nil && os.SameFile(input, output) {
			return fmt.Errorf("%s is the %s; give -o another name, such as results.csv", t.Output, what)
		}
	}
	return save.CheckOwn(t.Output, "cptgw test", byteOrderMark+"table_row,")
}

func (t *test) createResults() (*resultFile, error) {
	draft, err := save.NewDraft(t.Output)
	if err != nil {
		return nil, err
	}
	f := &resultFile{draft: draft, out: bufio.NewWriterSize(draft, 64<<10)}
	headings := []string{byteOrderMark + "table_row"}
	if t.isTimed() {
		headings = append(headings, "time")
	}
	for m := range mapping.WithPrevious(t.Config.Mappings) {
		name := m.Name
		if m.Closes != nil {
			name = m.Dest.String()
		}
		name = text.Printable(name)
		f.results, headings = append(f.results, t.desk.Result(m)), append(headings, text.Cell(name), text.Cell(name+" state"))
	}
	header := csv.NewWriter(f.out)
	header.UseCRLF = true
	_ = header.WriteAll([][]string{headings}) // f.out keeps its first error for finish
	return f, nil
}

// add writes a row. Its cells are numbers, times and states, so none needs quotes.
func (f *resultFile) add(line int, time string) error {
	cells := strconv.AppendInt(f.out.AvailableBuffer(), int64(line), 10)
	if time != "" {
		cells = append(append(cells, ','), time...)
	}
	for _, result := range f.results {
		value := result.Value()
		number := value.String()
		if math.Abs(value.Float64()) >= 1e15 { // Excel keeps 15 digits, so only such a number may need protecting
			number = text.NumberCell(number)
		}
		cells = append(append(cells, ','), number...)
		cells = append(append(cells, ','), result.State().String()...)
	}
	_, err := f.out.Write(append(cells, "\r\n"...))
	return err
}

func (f *resultFile) finish() error {
	if err := f.out.Flush(); err != nil {
		return err
	}
	return f.draft.Replace()
}

func (f *resultFile) discard() { f.draft.Discard() }
