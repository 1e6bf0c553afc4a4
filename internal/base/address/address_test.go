package address

import (
	"fmt"
	"strings"
	"testing"
)

func TestAddressesAsPeopleTypeThem(t *testing.T) {
	for written, want := range map[string]string{
		"192.0.2.10":                          "192.0.2.10:44818",
		" 192.0.2.10:2222 ":                   "192.0.2.10:2222",
		"plc1.example":                        "plc1.example:44818",
		"3rd-line":                            "3rd-line:44818",
		"192.0.2.10.plant.example":            "192.0.2.10.plant.example:44818",
		"::1":                                 "[::1]:44818",
		"[::1]:5/3":                           "[::1]:5 1,3",
		"192.0.2.10/2":                        "192.0.2.10:44818 1,2",
		"192.0.2.10/0":                        "192.0.2.10:44818 1,0",
		"192.0.2.10,2":                        "192.0.2.10:44818 1,2",
		"192.0.2.10,1,2":                      "192.0.2.10:44818 1,2",
		"192.0.2.10, 1, 2":                    "192.0.2.10:44818 1,2",
		"192.0.2.10/backplane/2":              "192.0.2.10:44818 1,2",
		"192.0.2.10:5/BP/2":                   "192.0.2.10:5 1,2",
		`plc1\Backplane\2`:                    "plc1:44818 1,2",
		`AB_ETHIP-1\192.0.2.10`:               "192.0.2.10:44818",
		`PC!AB_ETH-1\192.0.2.10\Backplane\3`:  "192.0.2.10:44818 1,3",
		"192.0.2.10/bp/1/enet/192.0.2.2/bp/0": "192.0.2.10:44818 1,1,2,192.0.2.2,1,0",
		"192.0.2.10,1,1,18,192.0.2.2,1,0":     "192.0.2.10:44818 1,1,2,192.0.2.2,1,0",
		"192.0.2.10,19,192.0.2.2,18,4":        "192.0.2.10:44818 3,192.0.2.2,18,4",
	} {
		target, err := Parse(written)
		if got := strings.TrimSpace(target.HostPort + " " + target.Route.String()); err != nil || got != want || (target.Route == nil) == strings.Contains(want, " ") {
			t.Errorf("%s: got %q, %v; want %q", written, got, err, want)
		}
	}
}

func TestMistakesAreAboutTheAddress(t *testing.T) {
	for written, want := range map[string]string{
		"127.000.000.001":         "leading zeros; did you mean 127.0.0.1?",
		"192.0.2.1O":              "did you mean 192.0.2.10?",
		"192.0.2.lO:44818":        "did you mean 192.0.2.10?",
		"l92.0.2.10/2":            "did you mean 192.0.2.10?",
		"192.0.2.10.":             "did you mean 192.0.2.10?",
		"192.0.2.x":               "not an IP address",
		"192.0.2":                 "four numbers",
		"192.0.2.256":             "four numbers",
		"192,0,2,10":              "dots between them; did you mean 192.0.2.10?",
		"192.0.2,10":              "did you mean 192.0.2.10?",
		"0x7f.0.0.1":              "four numbers",
		"":                        "not an address",
		"my plc":                  "host name",
		"Out=1":                   "not an address",
		"plc\x1b[2J":              `"plc\x1b[2J"`,
		"http://192.0.2.10/":      "URL",
		"0.0.0.0":                 "one device",
		"255.255.255.255":         "one device",
		"192.0.2.10:0":            "port",
		"192.0.2.10:70000":        "port",
		"192.0.2.10/24":           "subnet mask",
		"192.0.2.10/":             "slot or path",
		"192.0.2.10/backplane":    "slot or path",
		"192.0.2.10,1,2,3":        "pairs",
		"192.0.2.10/rack/2":       "not a port",
		strings.Repeat("a", 2000): "2000 characters",
	} {
		if target, err := Parse(written); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, %v; want %q", written, target, err, want)
		}
	}
}

func TestRanges(t *testing.T) {
	for written, want := range map[string]string{ // how many, the first and the last, or the error
		"192.0.2.0/24":          "254 192.0.2.1 192.0.2.254",
		"192.0.2.77/29":         "6 192.0.2.73 192.0.2.78",
		"192.0.2.6/31":          "2 192.0.2.6 192.0.2.7",
		"192.0.2.6/32:5":        "1 192.0.2.6:5 192.0.2.6:5",
		"192.0.2.10-12:5":       "3 192.0.2.10:5 192.0.2.12:5",
		"127.0.0.255-127.0.1.1": "3 127.0.0.255 127.0.1.1",
		"192.0.2.10/2":          "1 192.0.2.10 1,2 192.0.2.10 1,2",
		"line-1":                "1 line-1 line-1",
		"127.0.0.0/8":           "more than 4096",
		"127.0.0.0/16":          "more than 4096",
		"127.0.0.1/19":          "more than 4096",
		"0.0.0.0/0":             "more than 4096",
		"192.0.2.0/33":          "not a subnet",
		"192.0.2.20-10":         "backwards",
		"192.0.2.10-300":        "four numbers",
		"192.0.2.010-20":        "leading zeros",
		"192.0.2.*":             "not an address",
		"224.0.0.0/30":          "one device",
		"255.255.255.254-255":   "one device",
	} {
		targets, err := ParseRange(written)
		got := fmt.Sprint(err)
		if err == nil {
			show := func(t Target) string { return strings.TrimSpace(t.Short() + " " + t.Route.String()) }
			got = fmt.Sprint(len(targets), " ", show(targets[0]), " ", show(targets[len(targets)-1]))
		}
		if got != want && (err == nil || !strings.Contains(got, want)) {
			t.Errorf("%s: got %q, want %q", written, got, want)
		}
	}
}
