package sheet

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// These are the limits on a workbook that is read whole. excelize holds in memory
// every cell up to the last of each row, so a small file can need a great deal.
const (
	maxUnpackedBytes  = 64 << 20
	maxCells          = 2_000_000
	maxCellText       = 32 << 20
	maxTextsAndStyles = 1_000_000
	maxMergedRanges   = 5_000
	// Excel numbers every row. excelize takes time with the square of the rows that have no number.
	maxUnnumberedRows = 50_000
)

const copyTheTable = "copy the table of mappings to a new workbook, or save it as CSV"

var (
	errNoWorkbook  = errors.New("this is no Excel workbook that cptgw can read, or it is damaged; save it again as Excel Workbook (.xlsx) or as CSV")
	errOldWorkbook = errors.New("this is an old Excel workbook (.xls), or one with a password; save it as Excel Workbook (.xlsx) without a password, or as CSV")
	errNoSheets    = errors.New("this is no Excel workbook, so it has no sheets; leave out --sheet")
)

// checkArchive refuses a workbook that would be too large once it is unpacked.
func checkArchive(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return errNoWorkbook
	}
	var unpacked uint64 // package zip fails a part that outgrows its stated size
	for _, part := range archive.File {
		if unpacked += min(part.UncompressedSize64, maxUnpackedBytes+1); unpacked > maxUnpackedBytes {
			return fmt.Errorf("unpacked, the workbook is larger than the limit of %d MiB; %s", maxUnpackedBytes>>20, copyTheTable)
		}
	}
	var size extent
	for _, part := range archive.File {
		source, err := part.Open()
		if err != nil {
			return errNoWorkbook
		}
		err = size.add(source)
		_ = source.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// extent counts what the parts of a workbook hold.
type extent struct{ cells, textsAndStyles, mergedRanges, unnumberedRows int }

// add counts one part of the archive, and fails as soon as a limit is passed. It also fails
// on a worksheet that is damaged, of which excelize would read the first rows and say nothing.
func (e *extent) add(part io.Reader) error {
	decoder := xml.NewDecoder(part)
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	root, width := "", 0
	for {
		token, err := decoder.Token()
		if err != nil {
			if root != "worksheet" || errors.Is(err, io.EOF) {
				return nil
			}
			return errNoWorkbook
		}
		start, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		if root = cmp.Or(root, start.Name.Local); root != "worksheet" && root != "sst" && root != "styleSheet" {
			return nil
		}
		switch start.Name.Local {
		case "row":
			if width = 0; attribute(start, "r") == "" {
				e.unnumberedRows++
			}
		case "c":
			wider := max(width+1, columnNumber(start))
			e.cells, width = e.cells+wider-width, wider
		case "si", "xf": // a shared text, a cell's style
			e.textsAndStyles++
		case "mergeCell":
			e.mergedRanges++
		}
		if err := e.check(); err != nil {
			return err
		}
	}
}

func (e *extent) check() error {
	switch {
	case e.cells > maxCells:
		return fmt.Errorf("the workbook has more than %d cells, counting the empty ones before the last of each row; %s", maxCells, copyTheTable)
	case e.textsAndStyles > maxTextsAndStyles:
		return fmt.Errorf("the workbook has more than %d different texts and styles; %s", maxTextsAndStyles, copyTheTable)
	case e.mergedRanges > maxMergedRanges:
		return fmt.Errorf("the workbook has more than %d merged ranges; %s", maxMergedRanges, copyTheTable)
	case e.unnumberedRows > maxUnnumberedRows:
		return fmt.Errorf("the workbook has more than %d rows that are stored without their numbers; open it in Excel and save it, or save it as CSV", maxUnnumberedRows)
	}
	return nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnNumber returns 0 for a cell that does not give its place.
func columnNumber(cell xml.StartElement) int {
	letters := strings.Trim(attribute(cell, "r"), "$0123456789")
	if letters == "" {
		return 0
	}
	number, _ := excelize.ColumnNameToNumber(letters)
	return number
}
