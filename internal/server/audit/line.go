package audit

import (
	"bytes"
	"encoding/json"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// line is the stored format. Fields may be added, and never changed.
type line struct {
	Time       time.Time         `json:"time"`
	Controller string            `json:"controller"`
	Mapping    string            `json:"mapping,omitempty"`
	Kind       string            `json:"kind"`
	OverTime   string            `json:"over_time,omitempty"`
	Closing    bool              `json:"closing,omitempty"`
	Tag        string            `json:"tag"`
	Type       string            `json:"type"`
	Old        string            `json:"old"`
	New        string            `json:"new"`
	Operands   map[string]string `json:"operands,omitempty"`
	LastSample map[string]string `json:"last_sample,omitempty"`
	Outcome    string            `json:"outcome"`
	Reason     string            `json:"reason,omitempty"`
}

func encode(out *bytes.Buffer, w *gateway.Write) {
	l := line{
		Time: w.Time.UTC(), Controller: text.Printable(w.Controller), Mapping: text.Printable(w.Mapping),
		Kind: w.Kind, OverTime: w.OverTime.String(), Closing: w.IsClosing, Tag: text.Printable(w.Tag.String()),
		Type: w.New.Type().String(), Old: w.Old.String(), New: w.New.String(), Outcome: w.Result.String(),
		Operands: make(map[string]string, len(w.Operands)),
	}
	for _, operand := range w.Operands {
		l.Operands[text.Printable(operand.Text)] = operand.Value.String()
	}
	if w.OverTime != 0 { // the result rests on many samples, so the latest must not be shown as its operands
		l.Operands, l.LastSample = nil, l.Operands
	}
	if w.Err != nil {
		l.Reason = text.Printable(w.Err.Error())
	}
	_ = json.NewEncoder(out).Encode(l) // strings into a buffer cannot fail
}
