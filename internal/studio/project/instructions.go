package project

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// outputs maps each output instruction to the operands that it writes, counted from 0 (1756-RM003).
// A star marks an operand from which the instruction writes several array elements in a row.
var outputs = byInstruction(map[string]string{
	"":       "NOP LBL JMP MCR TND RET BRK UID UIE EVENT IOT SFR SFP SSV EOT JSR SBR PSC PFL PCLF PRNP POVR PPD PDET",
	"0":      "OTE OTL OTU CPT CLR TON TOF RTO CTU CTD RES FSC MSG ALMD ALMA HMIBC PXRQ TONR TOFR RTOR CTUD OSRI OSFI PIDE SCL " + assignment + " " + anyBlock,
	"0 1":    "OSR OSF",
	"0 3":    "PID",
	"0 4":    "FAL",
	"0* 1":   "BSL BSR",
	"0* 1 2": "FFU LFU",
	"0* 2":   "SRT SQL",
	"1":      "MOV MOVE NEG ABS NOT SQR SQRT SIN COS TAN ASN ASIN ACS ACOS ATN ATAN LN LOG DEG RAD TRN TRUNC TOD TO_BCD FRD BCD_TO DTOS STOD RTOS STOR UPPER LOWER FOR PATT",
	"1*":     "COP CPS FLL",
	"1* 2":   "FFL LFL",
	"1 2":    "ARD ARL",
	"2":      "ADD SUB MUL DIV MOD XPY EXPT AND OR XOR ATAN2 MVM BTD SWPB SIZE CONCAT AWA AWT PCMD",
	"2 3":    "AVE STD SQO",
	"2* 3 6": "FBC DDT",
	"3":      "FIND INSERT MID DELETE",
	"3*":     "GSV",
})

// stores are the output instructions that replace a value with one made from their other operands.
var stores = strings.Fields("CPT CLR MOV MOVE NEG ABS NOT SQR SQRT SIN COS TAN ASN ASIN ACS ACOS ATN ATAN LN LOG DEG RAD TRN TRUNC TOD TO_BCD FRD BCD_TO " +
	"STOD STOR COP CPS FLL ADD SUB MUL DIV MOD XPY EXPT AND OR XOR ATAN2 SWPB SIZE AVE STD FIND GSV JSR SBR " + assignment)

// settingMembers are the members that an instruction only reads in its own structure, such as a timer's PRE.
var settingMembers = map[string]string{
	"TON": "pre", "TOF": "pre", "RTO": "pre", "CTU": "pre", "CTD": "pre", "TONR": "pre", "TOFR": "pre", "RTOR": "pre", "CTUD": "pre", "RES": "pre len",
	"PID": "kp ki kd maxs mins db maxo mino upd pvh pvl dvp dvn pvdb dvdb maxi mini maxcv mincv mintie maxtie",
}

// Stores reports whether an instruction replaces a value with one made from its other operands. MOV does, and a
// timer or a latch does not. The call of an Add-On Instruction counts, because it copies its parameters in and out.
func (p *Project) Stores(in Instruction) bool {
	return p.AddOn(in.Name) != nil || slices.Contains(stores, in.Name)
}

// inputs returns the operands that an instruction does not write.
func (p *Project) inputs(in Instruction) []string {
	if p.AddOn(in.Name) != nil {
		return in.Operands
	}
	inputs := slices.Clone(in.Operands[:min(firstReturned(in), len(in.Operands))])
	for _, rule := range outputs[in.Name] {
		if rule.index < len(inputs) {
			inputs[rule.index] = ""
		}
	}
	return inputs
}

// statefulInputs are the input instructions that write an operand.
var statefulInputs = byInstruction(map[string]string{"0": "ONS", "2": "DTR"})

// writtenOperand is an operand that an instruction writes.
type writtenOperand struct {
	index   int
	isRange bool // further elements are written after the one that it names
}

// byInstruction turns a table of operands and instruction names round, so that it can be looked up by name.
func byInstruction(table map[string]string) map[string][]writtenOperand {
	rules := map[string][]writtenOperand{}
	for operands, names := range table {
		var list []writtenOperand
		for operand := range strings.FieldsSeq(operands) {
			list = append(list, writtenOperand{int(operand[0] - '0'), strings.HasSuffix(operand, "*")})
		}
		for name := range strings.FieldsSeq(names) {
			rules[name] = list
		}
	}
	return rules
}

// PassesCondition reports whether the instruction is a built-in output, which
// hands its rung condition on unchanged.
func (in Instruction) PassesCondition() bool {
	_, known := outputs[in.Name]
	return known
}

// target is an operand that an instruction writes.
type target struct {
	operand     string
	elements    int    // how many are written, from the operand on; 0 if the export does not tell
	addOn       *AddOn // if set, this Add-On's logic decides which parts are written
	inOut       string // the parameter that the operand is for; "" for the instance
	hasSettings bool   // it is the instruction's own structure, and has settingMembers
}

func (p *Project) targets(in Instruction) []target {
	if addOn := p.AddOn(in.Name); addOn != nil {
		return addOn.targets(in)
	}
	var targets []target
	if in.Name == "MSG" {
		targets = slices.Clone(p.received[strings.ToLower(in.Operand(0))])
	}
	if first := firstReturned(in); first < len(in.Operands) {
		for _, operand := range in.Operands[first:] {
			targets = append(targets, target{operand: operand, elements: 1})
		}
	}
	rules, known := outputs[in.Name]
	if !known {
		rules = statefulInputs[in.Name]
	}
	for _, rule := range rules {
		elements := 1
		if rule.isRange {
			elements = rangeLength(in)
		}
		targets = append(targets, target{operand: in.Operand(rule.index), elements: elements, hasSettings: rule.index == 0 && settingMembers[in.Name] != ""})
	}
	return targets
}

// noteMessage records where the reply of a MESSAGE tag goes. The settings of any other tag name no such place.
func (p *Project) noteMessage(tag string, settings map[string]string) {
	reply := target{operand: settings["destinationtag"]}
	if reply.operand == "" && strings.Contains(settings["messagetype"], "Read") {
		reply.operand = settings["localelement"]
		reply.elements, _ = strconv.Atoi(settings["requestedlength"])
	}
	if reply.operand != "" {
		reply.elements = max(reply.elements, 0)
		p.received[strings.ToLower(tag)] = append(p.received[strings.ToLower(tag)], reply)
	}
}

// firstReturned returns the index of the first operand in which a JSR or an SBR receives a parameter.
// For any other instruction it returns the number of operands.
func firstReturned(in Instruction) int {
	switch in.Name {
	case "SBR":
		return 0
	case "JSR":
		if inputs, err := strconv.ParseUint(in.Operand(1), 10, 16); err == nil {
			return 2 + int(inputs)
		}
	}
	return len(in.Operands)
}

// attributeLengths has the length, in DINTs, of the attributes that users commonly read with GSV into the members of a structure.
var attributeLengths = map[string]int{"datetime": 7, "localdatetime": 7, "majorfaultrecord": 11, "minorfaultrecord": 11}

// rangeLength returns how many elements an instruction writes in a row, or 0 if that is not known.
func rangeLength(in Instruction) int {
	switch in.Name {
	case "GSV":
		return attributeLengths[strings.ToLower(in.Operand(2))]
	case "COP", "CPS", "FLL":
		if length, err := strconv.ParseUint(in.Operand(2), 10, 31); err == nil {
			return int(length)
		}
		return math.MaxInt32 // the length is a tag, so it can be any
	}
	return 0
}

func (a *AddOn) targets(call Instruction) []target {
	instance := call.Operand(0)
	targets := []target{{operand: instance, elements: 1, addOn: a}}
	for parameter, argument := range a.Arguments(call) {
		switch {
		case parameter.Usage == Output:
			targets = append(targets, target{operand: argument, elements: 1})
		case parameter.Usage == InOut && !parameter.constant:
			targets = append(targets, target{operand: argument, elements: 1, addOn: a, inOut: parameter.Name})
		case parameter.Usage == Input && !strings.EqualFold(argument, instance+"."+parameter.Name):
			targets = append(targets, target{operand: instance + "." + parameter.Name, elements: 1})
		}
	}
	return targets
}
