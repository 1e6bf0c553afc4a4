package text

import "testing"

func TestTextStaysTextInExcel(t *testing.T) {
	for _, converted := range []string{"=A1", " =A1", "-5", "(3)", "+A", "-A * B", "@SUM(A)", "＝1", "#N/A", "'quoted", "1/2", "007", "33.10", "12e345", "50%", "MAR1", "1-Dec", "9 pm", "true"} {
		if got := Cell(converted); got != "'"+converted {
			t.Errorf("%s becomes %s", converted, got)
		}
	}
	for _, plain := range []string{"", "Line.Yield", "2 * Flow", "Füllstand", "1756-L83E/B", "%", "in 3 scans; proven", "Mar_Total"} {
		if got := Cell(plain); got != plain {
			t.Errorf("%s becomes %s", plain, got)
		}
	}
	if got := Cell("a;=1;b"); got != "a;'=1;b" {
		t.Errorf("with semicolons between cells, %s holds a formula", got)
	}
}

func TestNumbersStayNumbersWhereExcelCanHoldThem(t *testing.T) {
	for number, want := range map[string]string{
		"": "", "1.5e+30": "1.5e+30", "-12.5": "-12.5", "0.30000000000000004": "0.30000000000000004", "-Inf": "'-Inf", "9223372036854775807": "'9223372036854775807",
	} {
		if got := NumberCell(number); got != want {
			t.Errorf("%s becomes %s", number, got)
		}
	}
}
