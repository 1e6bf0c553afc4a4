package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
)

// mutant is one small change to the source.
type mutant struct {
	at   token.Position
	name string // has no line number, so that it outlives edits elsewhere
}

// rewriter puts every mutant into the source, each behind a test of its number,
// so that the tests are compiled only once.
type rewriter struct {
	mutants []mutant
	named   map[string]int // how many mutants have each name

	files    *token.FileSet
	source   []byte
	function string
}

// rewrite returns the name of a file's package, and its text with the mutants in it.
func (r *rewriter) rewrite(name string, source []byte) (pkg, text string, err error) {
	r.files, r.source = token.NewFileSet(), source
	file, err := parser.ParseFile(r.files, name, source, parser.SkipObjectResolution)
	if err != nil {
		return "", "", err
	}
	return file.Name.Name, r.rewritten(file, nil), nil
}

func (r *rewriter) between(from, to token.Pos) string {
	return string(r.source[r.files.Position(from).Offset:r.files.Position(to).Offset])
}

func (r *rewriter) original(n ast.Node) string { return r.between(n.Pos(), n.End()) }

// add returns the test for a new mutant.
func (r *rewriter) add(n ast.Node, at token.Pos, operator string) string {
	position := r.files.Position(at)
	name := fmt.Sprintf("%s %s: %s: %.70s", filepath.Base(position.Filename), r.function, operator, strings.Join(strings.Fields(r.original(n)), " "))
	name = strings.TrimSpace(name)
	if r.named[name]++; r.named[name] > 1 {
		name = fmt.Sprintf("%s #%d", name, r.named[name])
	}
	r.mutants = append(r.mutants, mutant{position, name})
	return fmt.Sprintf("mutantOn(%d)", len(r.mutants))
}

func (r *rewriter) rewritten(n, parent ast.Node) string {
	if declaration, ok := n.(*ast.GenDecl); ok && (declaration.Tok != token.VAR || parent != nil) {
		return r.original(n)
	}
	if function, ok := n.(*ast.FuncDecl); ok {
		r.function = function.Name.Name
	}
	var b strings.Builder
	done := n.Pos()
	ast.Inspect(n, func(child ast.Node) bool {
		if _, isSignature := child.(*ast.FuncType); child != n && child != nil && !isSignature {
			b.WriteString(r.between(done, child.Pos()) + r.rewritten(child, n))
			done = child.End()
		}
		return child == n
	})
	text := r.mutated(n, parent, b.String()+r.between(done, n.End()))
	if branch, ok := parent.(*ast.IfStmt); ok && branch.Cond == n {
		return fmt.Sprintf("((%s) && !%s)", text, r.add(n, n.Pos(), "never take"))
	}
	return text
}

var (
	negated  = map[token.Token]string{token.EQL: "!=", token.NEQ: "==", token.LSS: ">=", token.GEQ: "<", token.GTR: "<=", token.LEQ: ">"}
	boundary = map[token.Token]string{token.LSS: "<=", token.LEQ: "<", token.GTR: ">=", token.GEQ: ">"}
	logical  = map[token.Token]string{token.LAND: "||", token.LOR: "&&"}
	sign     = map[token.Token]string{token.ADD: "-", token.SUB: "+"}
	extreme  = map[string]string{"min": "max", "max": "min"}
)

// mutated adds the mutants of one node to its text.
func (r *rewriter) mutated(n, parent ast.Node, text string) string {
	drop := func() string { return fmt.Sprintf("func() { if !%s { %s } }()", r.add(n, n.Pos(), "drop"), text) }
	switch n := n.(type) {
	case *ast.BinaryExpr:
		with := func(operator string) (test, changed string) {
			return r.add(n, n.OpPos, fmt.Sprintf("%s to %s", n.Op, operator)), fmt.Sprintf("(%s) %s (%s)", r.original(n.X), operator, r.original(n.Y))
		}
		if operator := boundary[n.Op]; operator != "" {
			test, _ := with(operator)
			text = fmt.Sprintf("((%s) != ((%s) == (%s) && %s))", text, r.original(n.X), r.original(n.Y), test)
		}
		for _, table := range []map[token.Token]string{negated, logical} {
			if operator := table[n.Op]; operator != "" {
				test, changed := with(operator)
				text = fmt.Sprintf("(%s && (%s) || !%s && (%s))", test, changed, test, text)
			}
		}
		if operator := sign[n.Op]; operator != "" && !strings.Contains(text, `"`) {
			test, changed := with(operator)
			text = fmt.Sprintf("mutantOr(%s, %s, %s)", test, changed, text)
		}
	case *ast.CallExpr:
		if other := extreme[r.original(n.Fun)]; other != "" {
			return fmt.Sprintf("mutantExtreme(%s == %t, %s", r.add(n, n.Pos(), "to "+other), other == "max", text[len("min("):])
		}
	case *ast.AssignStmt:
		if _, inSelect := parent.(*ast.CommClause); n.Tok != token.DEFINE && !inSelect {
			return drop()
		}
	case *ast.IncDecStmt:
		return drop()
	case *ast.ExprStmt:
		if _, isCall := n.X.(*ast.CallExpr); isCall {
			return drop()
		}
	}
	return text
}

// switchFile is added to each package. A mutant that eats memory or CPU time ends itself.
const switchFile = `package %s

import ("cmp"; "os"; "runtime/metrics"; "strconv"; "syscall"; "time")

var mutantNumber, _ = strconv.Atoi(os.Getenv("MUTANT"))

// mutantReached has a byte for each mutant, in a file that outlasts the process.
var mutantReached = func() []byte {
	file, err := os.OpenFile(os.Getenv("MUTANT_REACHED"), os.O_RDWR, 0)
	if err != nil {
		return nil
	}
	info, _ := file.Stat()
	shared, _ := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_WRITE, syscall.MAP_SHARED)
	return shared
}()

func mutantOn(number int) bool {
	if mutantReached != nil {
		mutantReached[number] = 1
	}
	return number == mutantNumber
}

func mutantOr[T any](chosen bool, changed, original T) T {
	if chosen {
		return changed
	}
	return original
}

func mutantExtreme[T cmp.Ordered](isMax bool, first T, others ...T) T {
	for _, other := range others {
		first = mutantOr(isMax, max(first, other), min(first, other))
	}
	return first
}

func init() { mutantWatch() }

func mutantWatch() {
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	limit, _ := time.ParseDuration(os.Getenv("MUTANT_LIMIT"))
	var used syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &used)
	if metrics.Read(heap); heap[0].Value.Uint64() > 1<<30 || limit > 0 && used.Utime.Nano() > int64(limit) {
		os.Exit(1)
	}
	time.AfterFunc(100*time.Millisecond, mutantWatch)
}
`
