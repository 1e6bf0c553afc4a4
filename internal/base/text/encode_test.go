package text

import "testing"

func TestAddedTextIsStoredAsTheFileIs(t *testing.T) {
	for name, c := range storedForms {
		e := EncodingOf([]byte(c.mark + c.body))
		if got := e.Encode("abé€"); got != c.body || e.Mark != c.mark || e.HasWindows1252 != (name == "Windows-1252") {
			t.Errorf("%s gave %q from %+v", name, got, e)
		}
	}
	for file, added := range map[string]string{"\xB0C": "Ω", "\uFEFF\xB0C": "é"} {
		if got := EncodingOf([]byte(file)).Encode(added); got != added {
			t.Errorf("%s should stay UTF-8 after %q, and is %q", added, file, got)
		}
	}
}
