package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Limits on a workbook. excelize holds in memory every cell up to the last of
// each row, so a small file can need a great deal.
const (
	maxUnpackedBytes = 64 << 20
	maxCells         = 2_000_000
	maxCellText      = 32 << 20
	maxMergedRanges  = 5_000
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
		switch {
		case err != nil:
			return errNoWorkbook
		case size.cells > maxCells:
			return fmt.Errorf("the workbook has more than %d cells, counting the empty ones before the last of each row; %s", maxCells, copyTheTable)
		case size.mergedRanges > maxMergedRanges:
			return fmt.Errorf("the workbook has more than %d merged ranges; %s", maxMergedRanges, copyTheTable)
		}
	}
	return nil
}

// extent is what the worksheets of a workbook hold.
type extent struct{ cells, mergedRanges int }

// add counts one part of the archive. It fails on a worksheet that is damaged,
// of which excelize would read the first rows and say nothing.
func (e *extent) add(part io.Reader) error {
	decoder := xml.NewDecoder(part)
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	isWorksheet, width := false, 0
	for e.cells <= maxCells {
		token, err := decoder.Token()
		if err != nil {
			if !isWorksheet || errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		start, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		if isWorksheet = isWorksheet || start.Name.Local == "worksheet"; !isWorksheet {
			return nil
		}
		switch start.Name.Local {
		case "row":
			width = 0
		case "mergeCell":
			e.mergedRanges++
		case "c":
			wider := max(width+1, columnNumber(start))
			e.cells, width = e.cells+wider-width, wider
		}
	}
	return nil
}

func columnNumber(cell xml.StartElement) (number int) {
	for _, attribute := range cell.Attr {
		if attribute.Name.Local == "r" {
			number, _ = excelize.ColumnNameToNumber(strings.Trim(attribute.Value, "$0123456789"))
		}
	}
	return number
}
