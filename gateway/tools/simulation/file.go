package simulation

import (
	"cmp"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// String returns the file.
func (c *config) String() string {
	var b strings.Builder
	if c.hasOverTime {
		b.WriteString("time_zone: " + zoneName + "\n")
	}
	b.WriteString("controllers:\n")
	for i, s := range c.controllers {
		if s.dropped {
			continue
		}
		fmt.Fprintf(&b, "  - {name: %s, address: %s, timeout: %v", c.nameOf(i), addressOf(i), s.timeout)
		if s.heartbeat {
			b.WriteString(", heartbeat: Beat")
		}
		if s.project {
			b.WriteString(", project: " + rightProject)
		}
		b.WriteString("}\n")
	}
	b.WriteString("mappings:\n")
	for _, r := range c.listed() {
		if r.closes == noTag {
			fmt.Fprintf(&b, "  - %s\n", c.describe(&r))
		}
	}
	return b.String()
}

func addressOf(controller int) string { return fmt.Sprintf("192.0.2.%d:44818", controller+1) }

func (c *config) describe(r *rung) string {
	var b strings.Builder
	key := func(isSet bool, format string, args ...any) {
		if isSet {
			fmt.Fprintf(&b, ", "+format, args...)
		}
	}
	name, expression, enable := c.texts(r)
	fmt.Fprintf(&b, "{name: %s, controller: %s, period: %v", name, c.nameOf(r.controller), r.period)
	key(c.inProgram, "program: "+program)
	hasDest := r.dest.tag != noTag && !r.dest.tag.isName()
	key(hasDest, "dest: '%s'", c.spell(r, r.dest))
	key(!hasDest, "type: DINT")
	key(true, "expression: '%s'", expression)
	key(r.enable.tag != noTag, "enable: '%s'", enable)
	if r.isOverTime() {
		key(true, "%s", r.keysOverTime())
	}
	key(r.rising, "trigger: rising")
	key(r.min != 0, "min: %d", r.min)
	key(r.max != 0, "max: %d", r.max)
	key(r.deadband != 0, "deadband: %d", r.deadband)
	key(r.hasOnBad, "on_bad: %d", r.onBad)
	key(r.writesFaults, "on_fault: write")
	key(r.writesOverflows, "on_overflow: write")
	key(r.ignoresInputsFaults, "on_io_fault: ignore")
	key(r.maxGap != mapping.DefaultMaxGap, "max_gap: %v", r.maxGap)
	key(r.skipsGaps, "on_gap: skip")
	key(r.valid != noTag, "valid: %v", r.valid)
	key(r.inShadow, "mode: shadow")
	return b.String() + "}"
}

func (c *config) spell(r *rung, o operand) string {
	if o.tag.isName() {
		return "$" + o.name()
	}
	text := o.tag.String()
	if o.indexed {
		text = "List[Index]"
	}
	if o.controller != r.controller {
		text = c.nameOf(o.controller) + "::" + text
	} else if o.tag == scoped && c.inProgram {
		text = decoy.String()
	}
	return text
}

func (c *config) spellSource(r *rung, o operand) string {
	if o.tag == aliased && c.usesAlias {
		return alias
	}
	return c.spell(r, o)
}

func (c *config) texts(r *rung) (name, expression, enable string) {
	enable = c.spellSource(r, r.enable)
	switch r.enable.tag {
	case switch0:
		enable = "XIC(" + enable + ")"
	case switch1:
		enable = fmt.Sprintf("XIC(%s.%d)", enable, switchBit)
	default:
		enable = fmt.Sprintf("GRT(%s,%d)", enable, threshold)
	}
	if r.dest.tag.isName() {
		return r.dest.name(), c.expression(r), enable
	}
	return fmt.Sprint("m", r.id, strings.Repeat("x", c.renamed)), c.expression(r), enable
}

func (c *config) expression(r *rung) string {
	var texts [len(r.operands)]string
	for i, o := range r.operands {
		if o.tag != noTag {
			texts[i] = c.spellSource(r, o)
		}
	}
	a, b, offset, by := texts[0], texts[1], strconv.Itoa(r.offset), strconv.Itoa(modulus)
	if r.divides {
		by = divisor.String()
	}
	switch r.form {
	case mix:
		// Without the factor, a mix that reads its own Dest would be a sum that rolls over.
		return fmt.Sprintf("(%s + %s + %s) * 1 MOD %s", cmp.Or(a, "0"), cmp.Or(b, "0"), offset, by)
	case plus:
		if r.divides {
			b += " MOD " + by
		}
		return a + " + " + cmp.Or(b, offset)
	case minus:
		return a + " - " + b
	case plusIncrement:
		return fmt.Sprintf("%s + (%s - %s) * 2", a, b, texts[2])
	case average:
		return fmt.Sprintf("(%s + %s) / 2", a, b)
	case multiplied:
		return fmt.Sprint(a, " * ", r.factor)
	case scaled:
		return a + " * 1000 / 1000"
	}
	return cmp.Or(a, offset)
}

// parsed returns what package mapping would make of the file. It builds that directly where it can, since parsing YAML
// would take a third of a run's time.
func (c *config) parsed() *mapping.Config {
	if c.hasOverTime { // only package mapping can resolve a $Name
		return must(mapping.Parse("cptgw.yaml", strings.NewReader(c.String())))
	}
	var parsed mapping.Config
	var controllers [maxControllers]*mapping.Controller
	for i, s := range c.controllers {
		if s.dropped {
			continue
		}
		controllers[i] = &mapping.Controller{Name: c.nameOf(i), Address: addressOf(i), Route: logix.SlotRoute(0), Timeout: s.timeout, Connections: 2}
		if s.heartbeat {
			controllers[i].Heartbeat = new(must(logix.ParsePath(heartbeatTag.String())))
		}
		if s.project {
			controllers[i].Project = rightProject
		}
		parsed.Controllers = append(parsed.Controllers, controllers[i])
	}
	for _, r := range c.listed() {
		parsed.Mappings = append(parsed.Mappings, c.parsedRung(&r, controllers[r.controller]))
	}
	return &parsed
}

func (c *config) parsedRung(r *rung, controller *mapping.Controller) *mapping.Mapping {
	number := func(n int) *big.Rat {
		if n == 0 {
			return nil
		}
		return big.NewRat(int64(n), 1)
	}
	name, expression, enable := c.texts(r)
	m := &mapping.Mapping{
		Name: name, Controller: controller, Expression: must(expr.Parse(expression)), Period: r.period, Type: logix.DINT,
		Min: number(r.min), Max: number(r.max), Deadband: number(r.deadband), Rising: r.rising, Shadow: r.inShadow, WriteFaults: r.writesFaults,
		WriteOverflows: r.writesOverflows, IgnoreIOFaults: r.ignoresInputsFaults, MaxGap: r.maxGap, SkipGaps: r.skipsGaps,
	}
	if c.inProgram {
		m.Program = program
	}
	if r.dest.tag != noTag {
		m.Dest, m.Type = must(expr.Parse(c.spell(r, r.dest))), 0
	}
	if r.enable.tag != noTag {
		m.Enable = must(expr.ParseCondition(enable))
	}
	if r.hasOnBad {
		m.OnBad = strconv.Itoa(r.onBad)
	}
	if r.valid != noTag {
		m.Valid = new(must(logix.ParsePath(r.valid.String())))
	}
	return m
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
