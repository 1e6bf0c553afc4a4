package ladder

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// opening starts every file. It is how Studio 5000 starts its own exports,
// with a comment by which Save knows the files that it may replace.
const opening = "\uFEFF" + `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\r\n<!--Written by cptgw ladder-->\r\n"

// L5X returns a routine and its tags, laid out as Export Routine does.
func (p *Plan) L5X(r *Routine) []byte {
	f := &file{preset: p.Preset.Milliseconds()}
	f.WriteString(opening)
	f.line(`<RSLogix5000Content SchemaRevision="1.0" SoftwareRevision="%d.00" TargetName="%s" TargetType="Routine" TargetSubType="RLL" `+
		`ContainsContext="true" ExportOptions="References NoRawData L5KData DecoratedData Context Dependencies">`, p.target.version(), r.Name)
	project := p.target.Identity.Project
	if logix.CheckName(project) != nil { // every other name is known to be a Logix name, which needs no escapes
		project = "Controller"
	}
	f.line(`<Controller Use="Context" Name="%s">`, project)
	f.lines(`<DataTypes Use="Context">`, `</DataTypes>`)
	f.tags(r.Tags, false)
	f.line(`<Programs Use="Context">`)
	f.line(`<Program Use="Context" Name="%s">`, cmp.Or(r.Program, "MainProgram"))
	if r.Program != "" {
		f.tags(r.Tags, true)
	}
	f.line(`<Routines Use="Context">`)
	f.line(`<Routine Use="Target" Name="%s" Type="RLL">`, r.Name)
	f.prose("Description", "Tells whether the gateway is alive and its results can be used")
	f.line(`<RLLContent>`)
	for number, rung := range r.rungs {
		f.line(`<Rung Number="%d" Type="N">`, number)
		f.prose("Comment", rung.comment)
		f.lines(`<Text>`, "<![CDATA["+rung.text+"]]>", `</Text>`, `</Rung>`)
	}
	f.lines(`</RLLContent>`, `</Routine>`, `</Routines>`, `</Program>`, `</Programs>`, `</Controller>`, `</RSLogix5000Content>`)
	return f.Bytes()
}

// file builds an L5X by hand, since encoding/xml cannot put CDATA on a line of its own, as Studio 5000 does.
type file struct {
	bytes.Buffer
	preset int64 // of the watchdog's timer, in milliseconds
}

func (f *file) line(format string, args ...any) { fmt.Fprintf(f, format+"\r\n", args...) }

func (f *file) lines(lines ...string) { f.WriteString(strings.Join(lines, "\r\n") + "\r\n") }

// prose writes a description or a comment. It escapes whatever would break
// the XML, and cuts the text to the length that a description can have.
func (f *file) prose(element, content string) {
	const longest = 512
	if content == "" {
		return
	}
	lines := strings.Split(strings.ReplaceAll(content, "\t", " "), "\n")
	for i, line := range lines {
		lines[i] = text.Printable(line)
	}
	content = strings.Join(lines, "\r\n")
	content = strings.ToValidUTF8(content[:min(len(content), longest)], "")
	content = strings.NewReplacer("]]>", "]]]]><![CDATA[>", "\uFFFE", "", "\uFFFF", "").Replace(content)
	f.lines("<"+element+">", "<![CDATA["+content+"]]>", "</"+element+">")
}

// tags writes the program tags among tags, or else the controller tags.
func (f *file) tags(tags []*Tag, inProgram bool) {
	f.line(`<Tags Use="Context">`)
	for _, t := range tags {
		if (t.Program != "") == inProgram {
			f.tag(t)
		}
	}
	f.line(`</Tags>`)
}

func (f *file) tag(t *Tag) {
	access, shape := "Read/Write", `DataType="TIMER"`
	if t.Role == Watchdog {
		access = "Read Only"
	}
	if t.Type != 0 {
		shape = attributes(t, " ")
	}
	f.line(`<Tag Name="%s" TagType="Base" %s Constant="false" ExternalAccess="%s">`, t.Name, shape, access)
	f.prose("Description", t.description)
	if t.Type == 0 {
		f.timer()
	} else {
		f.zeros(t)
	}
	f.line(`</Tag>`)
}

// attributes returns the type, dimensions and radix of a tag. The separator differs,
// since a Tag element has Dimensions="2 3" and its data has Dimensions="2,3".
func attributes(t *Tag, separator string) string {
	radix, dimensions := "Decimal", ""
	if t.Type.IsFloat() {
		radix = "Float"
	}
	if len(t.Dims) > 0 {
		dimensions = ` Dimensions="` + join(t.Dims, separator) + `"`
	}
	return fmt.Sprintf(`DataType="%s"%s Radix="%s"`, t.Type, dimensions, radix)
}

func (f *file) timer() {
	f.lines(`<Data Format="L5K">`, fmt.Sprintf("<![CDATA[[0,%d,0]]]>", f.preset), `</Data>`, `<Data Format="Decorated">`, `<Structure DataType="TIMER">`)
	f.line(`<DataValueMember Name="PRE" DataType="DINT" Radix="Decimal" Value="%d"/>`, f.preset)
	f.line(`<DataValueMember Name="ACC" DataType="DINT" Radix="Decimal" Value="0"/>`)
	for _, bit := range []string{"EN", "TT", "DN"} {
		f.line(`<DataValueMember Name="%s" DataType="BOOL" Value="0"/>`, bit)
	}
	f.lines(`</Structure>`, `</Data>`)
}

// zeros writes the initial value of a tag.
func (f *file) zeros(t *Tag) {
	l5k, decorated := "0", "0"
	switch {
	case t.Type.IsFloat():
		l5k, decorated = "0.00000000e+000", "0.0"
	case t.Type == logix.BOOL && len(t.Dims) > 0:
		l5k = "2#0"
	}
	elements := 1
	for _, size := range t.Dims {
		elements *= size
	}
	if len(t.Dims) > 0 {
		l5k = "[" + strings.Repeat(l5k+",", elements-1) + l5k + "]"
	}
	if len(t.Dims) <= 1 { // no export has been seen that has the L5K form for more dimensions
		f.lines(`<Data Format="L5K">`, "<![CDATA["+l5k+"]]>", `</Data>`)
	}
	f.line(`<Data Format="Decorated">`)
	if len(t.Dims) == 0 {
		f.line(`<DataValue %s Value="%s"/>`, attributes(t, ","), decorated)
	} else {
		f.line(`<Array %s>`, attributes(t, ","))
		for element := range elements {
			f.line(`<Element Index="[%s]" Value="%s"/>`, join(catalog.Subscripts(element, t.Dims), ","), decorated)
		}
		f.line(`</Array>`)
	}
	f.line(`</Data>`)
}

func join(numbers []int, separator string) string {
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.Itoa(n)
	}
	return strings.Join(texts, separator)
}
