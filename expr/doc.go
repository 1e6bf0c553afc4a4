// Package expr computes as a Logix controller does: it evaluates the
// expression of a CPT instruction and the rung condition in front of it.
//
// Work goes in three stages. [Parse] reads the text and lists its operands.
// [Expression.Compile] checks it against a controller family and the types of
// the operands and Dest, and picks the one working type of the expression.
// [Program.Eval] then computes a result from operand values, as often as
// needed and with no allocation. [ParseCondition], [Condition.Compile] and
// [Test.Eval] do the same for rung text.
//
// cptgw extends CPT with $Name, IF, CLAMP, the aggregates with their ranges, and
// the constants, functions and curves of a [Library]. A text that has none of
// them gives exactly the result of a CPT, and is no slower for their existence.
//
// Where Rockwell's manuals are silent, the package follows a named assumption.
// rules.go lists them, and [Program.Explain] says which ones a result rests on.
// The arithmetic is described for users in docs/expressions.md.
package expr
