package text

import "testing"

func TestPrintable(t *testing.T) {
	for in, want := range map[string]string{
		`Température \ 温度 'x'`: `Température \ 温度 'x'`,
		"a\x1b[2Jb\r\n\t\x00":  `a\x1b[2Jb\r\n\t\x00`,
		"\u202Eevil\u2028":     `\u202eevil\u2028`,
		"\u009B1m":             `\u009b1m`,
		"a\x9Bb":               "a\uFFFDb",
	} {
		if got := Printable(in); got != want {
			t.Errorf("%q gave %q, want %q", in, got, want)
		}
	}
}
