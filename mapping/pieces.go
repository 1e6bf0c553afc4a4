package mapping

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A tree of YAML nodes takes about thirty times the memory of its text. So long lists of mappings and curves are cut
// into pieces between their entries. The parser gets the pieces as a stream of documents, and each is dropped once it
// has been read. Anchors still work, because the parser keeps them from one document to the next.
//
// A cut cannot fall inside a valid value, because the further lines of a value are indented more than the entry's
// dash.
//
// The size of a piece is estimated by its marks: the punctuation characters that can start a node.
const (
	pieceMarks    = 4000    // a piece ends before the next entry once it has this many marks
	maxPieceMarks = 500_000 // the limit for a piece that cannot be cut, which bounds the memory of its tree
	maxAnchored   = 500_000 // the limit of nodes that the parser keeps for aliases
	openingLines  = 2       // added before each later piece: --- and the key whose list it continues
)

// piece is a run of whole lines.
type piece struct {
	text          string
	firstLine     int
	marks         int  // estimates the size of its tree
	lineOverLimit int  // the line of the first mapping past the limit, if there is one
	continues     key  // the key of the list in which it starts; keyNone for the first piece
	defines       bool // it has constants, functions or curves
}

var (
	marginKey = regexp.MustCompile(`^['"]?(\w+)['"]? *:(\s*(\s#.*\s*)?$)?`)
	curveName = regexp.MustCompile(`^['"]?\w+['"]? *:(\s|$)`)
)

// cutIntoPieces splits the text before entries of the top-level mappings and curves, if they are in block style.
func cutIntoPieces(text string, marksPerPiece int) []piece {
	const undecided = -1
	var (
		pieces      []piece
		current     = piece{firstLine: 1}
		start, end  int
		number      int
		entries     = 1
		list        key // the top-level list that the line is in
		entryIndent int
	)
	for line := range strings.Lines(text) {
		number++
		content := strings.TrimLeft(line, " ")
		indent := len(line) - len(content)
		content = strings.TrimSpace(content)
		isEntry := list == keyMappings && (content == "-" || strings.HasPrefix(content, "- ")) ||
			list == keyCurves && indent > 0 && curveName.MatchString(content)
		switch {
		case content == "" || content[0] == '#':
		case isEntry && entryIndent == undecided:
			entryIndent = indent
		case isEntry && indent == entryIndent:
			if current.marks >= marksPerPiece {
				current.text = text[start:end]
				pieces = append(pieces, current)
				current, start = piece{firstLine: number, continues: list, defines: list == keyCurves}, end
			}
			if list == keyMappings {
				entries++
			}
			if entries > maxMappings {
				return []piece{{lineOverLimit: number}}
			}
		case indent == 0:
			k, isOpen := keyAtMargin(line)
			current.defines = current.defines || k.holdsDefinitions()
			if list, entryIndent = keyNone, undecided; isOpen {
				list = k
			}
		case entryIndent == undecided, indent <= entryIndent && list == keyMappings:
			list = keyNone
		}
		current.marks += countMarks(content)
		end += len(line)
	}
	current.text = text[start:]
	return append(pieces, current)
}

// keyAtMargin returns the top-level key of a line. IsOpen is true if the key's value starts only on a later line.
func keyAtMargin(line string) (k key, isOpen bool) {
	match := marginKey.FindStringSubmatchIndex(line)
	if match == nil {
		return keyNone, false
	}
	return topSection.find(line[match[2]:match[3]]), match[4] >= 0
}

func countMarks(line string) (marks int) {
	if strings.HasPrefix(line, "#") && !strings.ContainsAny(line, `'"`) { // surely a comment; with a quote, it could be the end of a string that began above
		return 1
	}
	for i := range len(line) {
		switch line[i] {
		case ',', ':', '-', '[', '{', '?', '#':
			marks++
		}
	}
	return marks
}

// readDocument reads the file in two passes: first the constants, functions and curves, and then everything else. If
// the definitions are all in the first piece, as is usual, that piece is parsed only once.
func (l *loader) readDocument(pieces []piece) {
	defining := 0 // how many pieces there are up to the last one with definitions
	for i, p := range pieces {
		switch {
		case p.lineOverLimit > 0:
			l.refuseTooManyMappings(p.lineOverLimit, 1)
		case p.marks > maxPieceMarks:
			l.abort(l.problemAt(p.firstLine, 1, "from here on there is too much YAML to read in one piece; write mappings: and curves: at the left margin, "+
				"start each mapping on a new line with a dash and each curve on a new line, and keep a curve within %d points", MaxPoints))
		case p.defines:
			defining = i + 1
		}
	}
	l.refuseSecondDocument()
	d := definitionReader{loader: l}
	if defining > 1 {
		l.parsePieces(pieces[:defining], d.readPiece)
	}
	l.parsePieces(pieces, func(root *yaml.Node, continues key) {
		if continues == keyNone {
			if defining <= 1 {
				d.readPiece(root, continues)
			}
			d.finish()
		}
		l.readPiece(root, continues)
	})
}

// parsePieces parses the pieces in order, and calls read with the tree of each.
func (l *loader) parsePieces(pieces []piece, read func(root *yaml.Node, continues key)) {
	var stream []io.Reader
	for i, p := range pieces {
		if i > 0 {
			stream = append(stream, strings.NewReader("---\n"+p.continues.String()+":\n"))
		}
		stream = append(stream, strings.NewReader(p.text))
	}
	decoder := yaml.NewDecoder(io.MultiReader(stream...))
	counter := aliasCounter{loader: l, sizes: map[*yaml.Node]int{}}
	for i := 0; !l.stopped; i++ {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && i > 0:
			return
		case errors.Is(err, io.EOF):
			l.abort(l.explainEmpty())
		case err != nil:
			l.abort(l.explainSyntax(err, pieces, min(i, len(pieces)-1))...)
		case i < len(pieces):
			counter.addedLines = i * openingLines
			if counter.measure(&document, false); !l.stopped {
				read(document.Content[0], pieces[i].continues)
			}
		}
	}
}

// refuseSecondDocument refuses text after a --- or ... line, which a reader of
// the first document would silently lose.
func (l *loader) refuseSecondDocument() {
	number, marker, hasStarted := 0, 0, false
	for line := range strings.Lines(l.text) {
		number++
		isMarker := (strings.HasPrefix(line, "---") || strings.HasPrefix(line, "...")) && (len(line) == 3 || line[3] <= ' ')
		if isMarker {
			if line = line[3:]; hasStarted && marker == 0 {
				marker = number
			}
		}
		if content := strings.TrimSpace(line); content == "" || content[0] == '#' || !hasStarted && content[0] == '%' {
			hasStarted = hasStarted || isMarker
			continue
		}
		if hasStarted = true; marker > 0 {
			l.abort(l.problemAt(marker, 1, "a second YAML document starts here, and a configuration is one document; "+
				"remove this line and join the lists, so that there is one controllers and one mappings"))
			return
		}
	}
}
