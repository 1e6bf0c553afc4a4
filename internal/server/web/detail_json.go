package web

import (
	"cptgw/gateway"
	"cptgw/internal/commission"
)

// detailJSON is /api/v1/mapping.
type detailJSON struct {
	mappingJSON
	Comparisons *comparisonsJSON `json:"comparisons,omitempty"`
	Evaluation  *evaluationJSON  `json:"evaluation"`
	Difference  *evaluationJSON  `json:"difference,omitempty"`
	Tally       *tallyJSON       `json:"tally,omitempty"`
	Events      []eventJSON      `json:"events"`
}

type comparisonsJSON struct {
	Agreed    uint64 `json:"agreed"`
	Differed  uint64 `json:"differed"`
	Unsettled uint64 `json:"unsettled"`
	Covered   string `json:"covered"`
}

type evaluationJSON struct {
	EnableOperands []operandJSON     `json:"enable_operands"`
	ResetOperands  []operandJSON     `json:"reset_operands,omitempty"`
	Operands       []operandJSON     `json:"operands"`
	Steps          []commission.Step `json:"steps"`
	Result         *resultJSON       `json:"result,omitempty"`
	DestValue      string            `json:"dest_value,omitempty"`
}

type operandJSON struct {
	Text  string `json:"text"`
	Value string `json:"value,omitempty"`
	Type  string `json:"type,omitempty"`
}

type resultJSON struct {
	Value        string           `json:"value"`
	Type         string           `json:"type"`
	Flags        commission.Flags `json:"flags"`
	Fault        bool             `json:"fault"`
	WorkingType  string           `json:"working_type"`
	Why          string           `json:"why"`
	Conversion   string           `json:"conversion"`
	Approximate  []string         `json:"approximate"`
	AssumedRules []ruleJSON       `json:"assumed_rules"`
}

type ruleJSON struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

func describeDetail(status *gateway.MappingStatus, detail *gateway.Detail, judge commission.Judge) detailJSON {
	out := detailJSON{mappingJSON: describeMapping(status, judge), Evaluation: describeEvaluation(detail), Tally: describeTally(status, detail.Tally)}
	if status.Shadow {
		out.Comparisons = &comparisonsJSON{status.Agreed, status.Differed, status.Unsettled, out.Summary()}
	}
	if status.Difference != nil {
		out.Difference = describeEvaluation(status.Difference)
	}
	return out
}

func describeEvaluation(detail *gateway.Detail) *evaluationJSON {
	out := &evaluationJSON{
		EnableOperands: describeOperands(detail.Condition), ResetOperands: describeOperands(detail.Reset), Operands: describeOperands(detail.Operands),
		Steps: []commission.Step{}, DestValue: detail.Dest.String(),
	}
	e := detail.Explanation
	if e == nil {
		return out
	}
	out.Steps = commission.Steps(e)
	out.Result = &resultJSON{
		Value: e.Result.Value.String(), Type: typeName(e.Result.Value),
		Flags: commission.Flags(e.Result.Flags), Fault: e.Result.Fault,
		WorkingType: e.Working.String(), Why: e.Why, Conversion: e.Conversion,
		Approximate: append([]string{}, e.Approximate...), AssumedRules: make([]ruleJSON, len(e.Assumed)),
	}
	for i, rule := range e.Assumed {
		out.Result.AssumedRules[i] = ruleJSON{rule.Name, rule.Text}
	}
	return out
}

func describeOperands(operands []gateway.Operand) []operandJSON {
	out := make([]operandJSON, len(operands))
	for i, o := range operands {
		out[i] = operandJSON{o.Text, o.Value.String(), typeName(o.Value)}
	}
	return out
}
