package manual

import (
	"regexp"
	"strings"
)

// Command is a line for a shell.
type Command struct {
	Words    []string // the program's name and its arguments, without quotes
	Redirect string   // the file after >
	Output   string   // what the page says that it prints
}

func (c Command) String() string { return strings.Join(c.Words, " ") }

var (
	shellWord = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
	quoted    = regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	preamble  = regexp.MustCompile(`^(sudo|nice|[A-Z_]+=.*)$`)
)

// Split returns the first command of a line. The first word is "cptgw" for every way of starting cptgw, such as with go
// run or sudo.
func Split(line string) Command {
	var c Command
	words := shellWord.FindAllString(strings.Replace(line, "go run ./cmd/cptgw ", "cptgw ", 1), -1)
	for i, word := range words {
		if word == ">" && i+1 < len(words) {
			c.Redirect = words[i+1]
		}
		if strings.ContainsAny(word[:1], "#>|&") {
			break
		}
		if len(c.Words) > 0 {
			c.Words = append(c.Words, quoted.ReplaceAllString(word, "$1$2"))
		} else if !preamble.MatchString(word) {
			c.Words = []string{strings.TrimLeft(word, `./\`)}
		}
	}
	return c
}

// Commands returns the commands in a block that start a given program. A block that begins with "$ " holds one command,
// followed by its output.
func (b Block) Commands(program string) (commands []Command) {
	lines, output := strings.ReplaceAll(b.Text, "\\\n", " "), ""
	if session, isSession := strings.CutPrefix(lines, "$ "); isSession {
		lines, output, _ = strings.Cut(session, "\n")
	}
	for line := range strings.Lines(lines) {
		if c := Split(line); len(c.Words) > 0 && c.Words[0] == program {
			c.Output = output
			commands = append(commands, c)
		}
	}
	return commands
}
