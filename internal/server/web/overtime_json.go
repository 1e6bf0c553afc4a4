package web

import (
	"strings"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// overTimeJSON has the keys of a mapping with over_time, each only if it applies.
type overTimeJSON struct {
	OverTime      string   `json:"over_time,omitempty"`
	PerSeconds    float64  `json:"per_seconds,omitempty"`
	WindowSeconds float64  `json:"window_seconds,omitempty"`
	Cutoff        string   `json:"cutoff,omitempty"`
	Rollover      string   `json:"rollover,omitempty"`
	Reset         string   `json:"reset,omitempty"`
	ResetAt       []string `json:"reset_at,omitempty"`
	TimeZone      string   `json:"time_zone,omitempty"`
	Previous      string   `json:"previous,omitempty"`
}

func describeOverTime(m *mapping.Mapping) overTimeJSON {
	o := m.OverTime
	if o == nil {
		return overTimeJSON{}
	}
	out := overTimeJSON{
		OverTime: o.Aggregate.String(), PerSeconds: o.Per.Seconds(), WindowSeconds: o.Window.Seconds(),
		Cutoff: m.Setting("cutoff"), Rollover: m.Setting("rollover"), Reset: m.Setting("reset"), Previous: m.Setting("previous"),
	}
	if len(o.ResetAt) > 0 {
		out.ResetAt = strings.Split(m.Setting("reset_at"), ", ")
		if o.Zone != time.Local {
			out.TimeZone = o.Zone.String()
		}
	}
	return out
}

// tallyJSON is what a mapping with over_time has gathered.
type tallyJSON struct {
	Input     string       `json:"input,omitempty"`
	Paused    bool         `json:"paused"`
	SampledAt time.Time    `json:"sampled_at,omitzero"`
	Since     time.Time    `json:"since,omitzero"`
	NextReset time.Time    `json:"next_reset,omitzero"`
	Closing   *closingJSON `json:"closing,omitempty"`
}

type closingJSON struct {
	Value      string    `json:"value"`
	Type       string    `json:"type"`
	Time       time.Time `json:"time"`
	Incomplete bool      `json:"incomplete"`
	Reason     string    `json:"reason,omitempty"`
	Stored     bool      `json:"stored"`
}

func describeTally(status *gateway.MappingStatus, t *gateway.Tally) *tallyJSON {
	if t == nil {
		return nil
	}
	out := &tallyJSON{Input: t.Input.String(), Paused: t.IsPaused, SampledAt: jsonTime(t.SampledAt), Since: jsonTime(t.Since), NextReset: jsonTime(t.NextReset)}
	if c := t.Closing; c != nil {
		out.Closing = &closingJSON{
			Value: c.Value.String(), Type: typeName(c.Value), Time: jsonTime(c.Time), Incomplete: c.Missing != "", Reason: text.Printable(c.Missing),
			Stored: status.Mapping.OverTime.Previous != nil && !c.IsOwed && !status.Shadow,
		}
	}
	return out
}
