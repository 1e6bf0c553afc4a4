package sheet

import (
	"archive/zip"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"cptgw/internal/base/text"
)

// book is a workbook that is streamed, with the texts and formats that its cells refer to. A stream reads the
// XML itself, because excelize gives a cell's format, which tells a date from a number, only with the whole sheet in memory.
type book struct {
	archive  *zip.Reader
	sheets   []bookSheet
	texts    []richText     // the shared strings
	formats  []numberFormat // by style number
	from1904 bool           // dates count from 1904, as in old Excel for the Mac

	spareText int64 // how many more bytes of shared text the cells may refer to; see sharedText
}

// textPerCell is how many bytes of shared text a cell may have on average, after the first maxCellText.
const textPerCell = 256

// sharedText returns the text that a cell refers to by its number. A workbook stores a text once, however
// many cells have it, so without a limit a small file could fill the disk with its temporary copy.
func (b *book) sharedText(number string) (string, error) {
	index, err := strconv.Atoi(number)
	if err != nil || index < 0 || index >= len(b.texts) {
		return "", errNoWorkbook
	}
	if b.spareText -= int64(len(b.texts[index])); b.spareText < 0 {
		return "", errors.New("many cells of the workbook repeat a long text; shorten that text, or delete its column")
	}
	return string(b.texts[index]), nil
}

type bookSheet struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	part     *zip.File
}

// openWorkbook chooses a sheet, and spools it as CSV, which is many times quicker to read again.
func (s *Stream) openWorkbook(ctx context.Context, options StreamOptions) error {
	archive, err := zip.NewReader(s.rows, s.size)
	if err != nil {
		return errNoWorkbook
	}
	b := &book{archive: archive, spareText: maxCellText}
	if err := b.readParts(); err != nil {
		return err
	}
	chosen, err := s.chooseSheet(ctx, b, options)
	if err != nil {
		return err
	}
	if chosen.part.UncompressedSize64 > maxStreamBytes { // package zip fails a part that outgrows its stated size
		return errTooLarge
	}
	return s.spool(func(w io.Writer) error {
		out, cells, size := csv.NewWriter(w), b.readSheet(chosen.part), int64(0)
		cells.headerLine = s.Header.Line
		defer out.Flush() // spool reports any error of the writer
		for r := range cells.rows {
			for _, field := range r.fields {
				size += int64(len(field)) + 1
			}
			if size > maxStreamBytes {
				return errTooLarge
			} else if r.err != nil {
				return r.err
			} else if err := errors.Join(ctx.Err(), out.Write(append([]string{strconv.Itoa(r.line)}, r.fields...))); err != nil {
				return err
			}
			if options.Progress != nil {
				options.Progress(cells.share())
			}
		}
		if cells.mergedDown != "" {
			s.Notes = append(s.Notes, fmt.Sprintf("a cell that is merged downwards, such as %.40s, counts only in its first row", cells.mergedDown))
		}
		return nil
	})
}

func (s *Stream) chooseSheet(ctx context.Context, b *book, options StreamOptions) (chosen bookSheet, _ error) {
	var names, tables []string
	best := 0
	for _, sheet := range b.sheets {
		names = append(names, sheet.Name)
		if isVisible := sheet.State == "" || sheet.State == "visible"; !strings.EqualFold(sheet.Name, options.Sheet) && (options.Sheet != "" || !isVisible) {
			continue
		}
		var damage error
		header, score := bestRow(func(yield func(record) bool) {
			b.readSheet(sheet.part).rows(func(r record) bool { damage = r.err; return yield(r) })
		}, options.score)
		if err := errors.Join(damage, ctx.Err()); err != nil {
			return chosen, err
		} else if score > 0 {
			tables = append(tables, sheet.Name)
		}
		if score > best {
			chosen, best, s.Header = sheet, score, Record{header.line, header.fields}
		}
	}
	switch {
	case options.Sheet != "" && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, options.Sheet) }):
		return chosen, fmt.Errorf("there is no sheet %.60q; the workbook has %s", options.Sheet, text.List(names, maxListed))
	case best == 0:
		return chosen, ErrNoHeader
	case len(names) > 1:
		s.Name += "[" + chosen.Name + "]"
	}
	if others := slices.DeleteFunc(tables, func(name string) bool { return name == chosen.Name }); len(others) > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("only the sheet %s was read, and not %s; choose another with --sheet NAME", chosen.Name, text.List(others, maxListed)))
	}
	return chosen, nil
}

// relationship leads from one part of a workbook to another (ECMA-376, Open Packaging Conventions).
type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:",attr"`
	Target string `xml:",attr"`
}

// relationsOf returns the relationships of a part, or of the whole archive for "". Each Target is a name in the archive.
func (b *book) relationsOf(part string) ([]relationship, error) {
	folder, name := path.Split(part)
	list, err := unmarshalPart[struct{ Relationship []relationship }](b, folder+"_rels/"+name+".rels")
	for i, r := range list.Relationship {
		target, isAbsolute := strings.CutPrefix(r.Target, "/")
		if !isAbsolute {
			target = path.Join(folder, target)
		}
		list.Relationship[i].Type, list.Relationship[i].Target = path.Base(r.Type), target
	}
	return list.Relationship, err
}

func (b *book) readParts() error {
	roots, err := b.relationsOf("")
	main := slices.IndexFunc(roots, func(r relationship) bool { return r.Type == "officeDocument" })
	if err != nil || main < 0 {
		return errNoWorkbook
	}
	workbook, err := unmarshalPart[struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []bookSheet `xml:"sheets>sheet"`
	}](b, roots[main].Target)
	relations, relationsErr := b.relationsOf(roots[main].Target)
	if err != nil || relationsErr != nil {
		return errNoWorkbook
	}
	b.from1904 = workbook.Properties.From1904
	worksheets := map[string]*zip.File{}
	for _, r := range relations {
		switch {
		case r.Type == "worksheet":
			worksheets[r.ID] = b.find(r.Target)
		case r.Type == "sharedStrings" && b.texts == nil:
			err = b.readTexts(r.Target)
		case r.Type == "styles" && b.formats == nil:
			err = b.readFormats(r.Target)
		}
		if err != nil {
			return err
		}
	}
	for _, sheet := range workbook.Sheets {
		if sheet.part = worksheets[sheet.Relation]; sheet.part != nil { // a sheet that is only a chart has no worksheet
			b.sheets = append(b.sheets, sheet)
		}
	}
	return nil
}

func (b *book) find(name string) *zip.File {
	if i := slices.IndexFunc(b.archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, name) }); i >= 0 {
		return b.archive.File[i]
	}
	return nil
}

// unmarshalPart reads a whole part into memory. Worksheets are streamed instead.
func unmarshalPart[T any](b *book, name string) (content T, _ error) {
	part := b.find(name)
	if part == nil {
		return content, errNoWorkbook
	} else if part.UncompressedSize64 > maxUnpackedBytes {
		return content, fmt.Errorf("the workbook's texts or styles are larger than the limit of %d MiB; save the sheet as CSV", maxUnpackedBytes>>20)
	}
	source, err := part.Open()
	if err != nil {
		return content, errNoWorkbook
	}
	defer source.Close()
	if xml.NewDecoder(source).Decode(&content) != nil {
		return content, errNoWorkbook
	}
	return content, nil
}

func (b *book) readTexts(name string) error {
	shared, err := unmarshalPart[struct {
		Items []richText `xml:"si"`
	}](b, name)
	b.texts = shared.Items
	return err
}

// richText is a text that a workbook may store in runs, each with a font of its own.
type richText string

// UnmarshalXML joins the runs at once, which takes far less memory than keeping them for millions of texts.
func (t *richText) UnmarshalXML(decoder *xml.Decoder, start xml.StartElement) error {
	var item struct {
		Text string   `xml:"t"`
		Runs []string `xml:"r>t"`
	}
	err := decoder.DecodeElement(&item, &start)
	*t = richText(item.Text + strings.Join(item.Runs, ""))
	return err
}

func (b *book) readFormats(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	styles, err := unmarshalPart[struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}](b, name)
	codes := map[int]string{2: "0.00", 4: "0.00", 39: "0.00", 40: "0.00"} // the built-in formats with decimals
	for _, custom := range styles.Custom {
		codes[custom.ID] = custom.Code
	}
	b.formats = make([]numberFormat, len(styles.Cells))
	for i, style := range styles.Cells {
		code := codes[style.ID]
		b.formats[i] = numberFormat{classify(&excelize.Style{NumFmt: style.ID, CustomNumFmt: &code}), decimalsShown(code)}
	}
	return err
}
