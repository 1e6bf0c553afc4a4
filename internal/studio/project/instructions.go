package project

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// outputs maps each output instruction to the operands that it writes,
// counted from 0 (1756-RM003). A star marks the start of a run of elements.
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

// settings are the members that instructions read in their own structure, and never write.
var settings = map[string]string{
	"TON": "pre", "TOF": "pre", "RTO": "pre", "CTU": "pre", "CTD": "pre", "TONR": "pre", "TOFR": "pre", "RTOR": "pre", "CTUD": "pre", "RES": "pre len",
	"PID": "kp ki kd maxs mins db maxo mino upd pvh pvl dvp dvn pvdb dvdb maxi mini maxcv mincv mintie maxtie",
}

// Stores reports whether an instruction replaces what it writes, as MOV does and a timer or a latch does not.
// The call of an Add-On Instruction does so with its parameters.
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

type operandRule struct {
	index int
	run   bool
}

func byInstruction(table map[string]string) map[string][]operandRule {
	rules := map[string][]operandRule{}
	for operands, names := range table {
		var list []operandRule
		for operand := range strings.FieldsSeq(operands) {
			list = append(list, operandRule{int(operand[0] - '0'), strings.HasSuffix(operand, "*")})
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
	elements    int    // from the operand on; 0 if only the controller knows
	addOn       *AddOn // if set, this Add-On's logic decides which parts are written
	inOut       string // the parameter that the operand is for; "" for the instance
	hasSettings bool   // it is the instruction's own structure; see settings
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
		if rule.run {
			elements = runLength(in)
		}
		targets = append(targets, target{operand: in.Operand(rule.index), elements: elements, hasSettings: rule.index == 0 && settings[in.Name] != ""})
	}
	return targets
}

// noteMessage takes the settings of a tag, which for a MESSAGE say where its reply goes.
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

// firstReturned returns the first of the operands that receive a subroutine's parameters.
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

// attributeLengths has the attributes of GSV that users commonly read into the members of a structure, in DINTs.
var attributeLengths = map[string]int{"datetime": 7, "localdatetime": 7, "majorfaultrecord": 11, "minorfaultrecord": 11}

func runLength(in Instruction) int {
	switch in.Name {
	case "GSV":
		return attributeLengths[strings.ToLower(in.Operand(2))]
	case "COP", "CPS", "FLL":
		if length, err := strconv.ParseUint(in.Operand(2), 10, 31); err == nil {
			return int(length)
		}
		return math.MaxInt32 // a tag gives it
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
		case parameter.Usage == InOut && !parameter.Constant:
			targets = append(targets, target{operand: argument, elements: 1, addOn: a, inOut: parameter.Name})
		case parameter.Usage == Input && !strings.EqualFold(argument, instance+"."+parameter.Name):
			targets = append(targets, target{operand: instance + "." + parameter.Name, elements: 1})
		}
	}
	return targets
}
