package web

import (
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/commission"
	"cptgw/logix"
	"cptgw/mapping"
)

type mappingJSON struct {
	Name          string            `json:"name"`
	Controller    string            `json:"controller"`
	Program       string            `json:"program,omitempty"`
	Dest          string            `json:"dest,omitempty"`
	Expression    string            `json:"expression"`
	Enable        string            `json:"enable,omitempty"`
	Trigger       string            `json:"trigger"`
	PeriodSeconds float64           `json:"period_seconds"`
	Shadow        bool              `json:"shadow"`
	Health        string            `json:"health"`
	State         string            `json:"state"`
	Problem       bool              `json:"problem"`
	Filling       bool              `json:"filling,omitempty"`
	Reason        string            `json:"reason,omitempty"`
	Since         time.Time         `json:"since,omitzero"`
	Value         string            `json:"value,omitempty"`
	Type          string            `json:"type,omitempty"`
	DestValue     string            `json:"dest_value,omitempty"`
	Agreement     string            `json:"agreement,omitempty"`
	Evaluations   uint64            `json:"evaluations"`
	Overflows     uint64            `json:"overflows"`
	Overwritten   uint64            `json:"overwritten"`
	Description   string            `json:"description,omitempty"`
	Unit          string            `json:"unit,omitempty"`
	Labels        map[string]string `json:"labels,omitempty"`
	Review        []string          `json:"review,omitempty"`
	Warnings      []string          `json:"warnings"`
	Stored        bool              `json:"stored"`
	LastGoodValue string            `json:"last_good_value,omitempty"`
	LastGoodTime  time.Time         `json:"last_good_time,omitzero"`
	policyJSON
	overTimeJSON
	commission.Evidence

	configured *mapping.Mapping // for the CSV
}

// policyJSON has the keys that say when a result is held. Each is left out while it has its default.
type policyJSON struct {
	OnFault       string   `json:"on_fault,omitempty"`
	OnOverflow    string   `json:"on_overflow,omitempty"`
	OnIOFault     string   `json:"on_io_fault,omitempty"`
	MaxGapSeconds *float64 `json:"max_gap_seconds,omitempty"`
	OnGap         string   `json:"on_gap,omitempty"`
}

func describePolicy(m *mapping.Mapping) (policy policyJSON) {
	if m.WriteFaults {
		policy.OnFault = "write"
	}
	if m.WriteOverflows {
		policy.OnOverflow = "write"
	}
	if m.IgnoreIOFaults {
		policy.OnIOFault = "ignore"
	}
	if m.MaxGap != mapping.DefaultMaxGap {
		policy.MaxGapSeconds = new(m.MaxGap.Seconds())
	}
	if m.SkipGaps {
		policy.OnGap = "skip"
	}
	return policy
}

func newJudge(summary gateway.Summary) commission.Judge {
	controllers := make([]gateway.ControllerStatus, len(summary.Controllers))
	for i := range controllers {
		controllers[i] = summary.Controllers[i].ControllerStatus
	}
	return commission.NewJudge(controllers)
}

func describeMapping(status *gateway.MappingStatus, judge commission.Judge) mappingJSON {
	m := status.Mapping
	return mappingJSON{
		Name: m.Name, Controller: m.Controller.Name, Program: m.Program,
		Dest: destText(m), Expression: m.Expression.String(), Enable: enableText(m), Trigger: triggerName(m),
		PeriodSeconds: m.Period.Seconds(), Shadow: status.Shadow,
		State: status.State.String(), Problem: status.IsProblem(), Health: status.Level().String(), Filling: status.Filling,
		Reason: status.Reason(), Since: jsonTime(status.Since),
		Value: status.Value.String(), Type: typeName(status.Value), DestValue: status.Dest.String(), Agreement: agreementName(status),
		Evaluations: status.Evaluations, Overflows: status.Overflows, Overwritten: status.Overwritten,
		Description: m.Description, Unit: m.Unit, Labels: labelsOf(m), Review: m.Review, Warnings: textsOf(status.Warnings()),
		Stored: status.Stored, LastGoodValue: status.LastGood.String(), LastGoodTime: jsonTime(status.LastGoodAt),
		policyJSON: describePolicy(m), overTimeJSON: describeOverTime(m), Evidence: judge.Evidence(status), configured: m,
	}
}

func labelsOf(m *mapping.Mapping) map[string]string {
	if len(m.Labels) == 0 {
		return nil
	}
	labels := make(map[string]string, len(m.Labels))
	for _, label := range m.Labels {
		labels[label.Name] = label.Value
	}
	return labels
}

func agreementName(m *gateway.MappingStatus) string {
	switch {
	case !m.Shadow:
		return ""
	case m.Agreement == terms.Agrees:
		return "agrees"
	case m.Agreement == terms.Differs:
		return "differs"
	}
	return "not_compared"
}

func triggerName(m *mapping.Mapping) string {
	if m.Rising {
		return "rising"
	}
	return "level"
}

func destText(m *mapping.Mapping) string {
	if m.Dest == nil {
		return ""
	}
	return m.Dest.String()
}

func enableText(m *mapping.Mapping) string {
	if m.Enable == nil {
		return ""
	}
	return m.Enable.String()
}

func typeName(v logix.Value) string {
	if v.Type() == 0 {
		return ""
	}
	return v.Type().String()
}

func jsonTime(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
