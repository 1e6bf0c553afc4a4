package mapping

import (
	"strings"
	"testing"
)

func TestSettingsWrittenOutGiveTheSameConfiguration(t *testing.T) {
	file := strings.Replace(everyKey, "period: 2s,", `period: 12.5ms, on_overflow: write, on_io_fault: ignore, max_gap: 1 min, on_gap: skip, review: "It's\tlate",`, 1)
	for _, want := range []*Config{mustParse(t, strings.Replace(file, "level", "rising", 1)), mustParse(t, strings.Replace(file, "on_bad: hold", "on_bad: 2", 1)), mustParse(t, "listen: ':9818'\n"+strings.Replace(everyKeyOverTime, "type: REAL", "dest: Speed", 1))} {
		written := "listen: ':9818'\ncontrollers:\n"
		for _, c := range want.Controllers {
			written += entryWith(c.Keys(), c.Setting)
		}
		written += "mappings:\n"
		for _, m := range want.Mappings {
			written += entryWith(m.Keys(), m.Setting)
		}
		if !sameConfig(mustParse(t, written), want) {
			t.Errorf("something is lost in:\n%s", written)
		}
	}
}

func entryWith(keys []string, setting func(string) string) string {
	entry := "-\n"
	for _, key := range keys {
		if value := setting(key); value != "" {
			entry += "  " + key + ": " + ifElse(key == "labels", "{"+strings.ReplaceAll(value, "\n", ", ")+"}", Quote(value)) + "\n"
		}
	}
	return entry
}
