package change

import (
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

func TestControllersAndListenStay(t *testing.T) {
	const a, b = "  - {name: a, address: 192.0.2.10}\n", "  - {name: b, address: 192.0.2.11}\n"
	cases := map[string]string{
		"«→listen: ':1'\n»controllers:\n" + a:              "listen would change from none to :1",
		"controllers:\n" + a + "«→" + b + "»":              "from [a] to [a, b]",
		"controllers:\n«" + a + b + "→" + b + a + "»":      "from [a, b] to [b, a]",
		"controllers: [{name: a, address: 192.0.2.«1→2»}]": "the address of the controller a",
	}
	for _, setting := range []string{
		"slot: 2", "family: 5580", "timeout: 3s", "connections: 1", "max_requests_per_second: 5", "project: '*'", "heartbeat: HB", "owner: Own", "reads: plain",
	} {
		key, _, _ := strings.Cut(strings.Replace(setting, "slot", "path", 1), ":")
		cases["controllers: [{name: a, address: 192.0.2.10«→, "+setting+"»}]"] = "the " + key + " of the controller a"
	}
	for marked, words := range cases {
		before, after := testkit.Sides(marked)
		refused(t, before, uploading(after), words)
		refused(t, before, goingBack(after), "in the file itself")
	}
	const sameMeaning = "controllers:\n  - name: a # mine\n    address: '192.0.2.10:44818'\n    timeout: 2000ms\n"
	expect(t, "«controllers:\n"+a+"→"+sameMeaning+"»", uploading(sameMeaning), "")
	refused(t, "constants: {N: 1}\ncontrollers: [{name: a, address: 192.0.2.10, heartbeat: 'HB[$N]'}]", settingConstant("N", "2"), "heartbeat would change")
}

const working = head + "  - {dest: X, expression: A}\n"

func TestAnUploadsNewMappingsStartInShadow(t *testing.T) {
	for name, c := range map[string]struct{ marked, note string }{
		"a new Dest":      {"  - {«→mode: shadow, »dest: Y, expression: A}\n", "Y is new to its Dest, so it starts in shadow"},
		"another scope":   {"  - {dest: X, program: P, mode: «write→shadow», expression: A}\n", "P/X is"},
		"a block":         {"  - {«→mode: shadow, »for_each: 1..2, dest: 'Y{n}', expression: A}\n", "Y1, Y2 are"},
		"an heir":         {"  - &m {«→mode: shadow, »dest: Y, expression: A}\n  - {«→mode: write, »<<: *m, dest: X}\n", "Y is"},
		"a known Dest":    {"  - {name: other, dest: x, expression: B}\n", ""},
		"a second writer": {"  - {dest: X, expression: A}\n  - {«→mode: shadow, »name: trial, dest: X, expression: B}\n", "trial is"},
		"one in front":    {"  - {«→mode: shadow, »dest: X, expression: B}\n  - {name: old, dest: X, expression: A}\n", "X is"},
		"no Dest":         {"  - {name: n, type: REAL, expression: A}\n", ""},
		"in shadow":       {"  - {dest: Y, mode: shadow, expression: A}\n", ""},
		"modes by items":  {"  - {for_each: [{d: X, m: write}, {d: Y, m: shadow}], dest: '{d}', mode: '{m}', expression: A}\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			upload, want := testkit.Sides(head + c.marked)
			expect(t, "«"+working+"→"+want+"»", uploading(upload), c.note)
			expect(t, "«"+working+"→"+upload+"»", goingBack(upload), "")
		})
	}
	refused(t, working, uploading(head+"  - {for_each: [X, Y], dest: '{d}', expression: A}\n"), "for Y; give the new items a block of their own")
	if p := refused(t, working, uploading(working+"  - {dest: Y}\n"), "needs expression"); p.Line != 4 || p.Key != "" {
		t.Errorf("got %+v", p)
	}
}

func TestAnEditToAnotherDestStartsInShadow(t *testing.T) {
	const two = "controllers: [{name: a, address: 192.0.2.10}, {name: b, address: 192.0.2.11}]\nmappings:\n"
	expect(t, working+"  - {«→mode: shadow, »name: n, dest: «Y→X», period: 5s, expression: A}\n", setting("n", keys{"dest": "X", "mode": "write"}), "n has another Dest")
	expect(t, two+"  - {«→mode: shadow, »controller: «a→b», dest: X, expression: A}\n", setting("X", keys{"controller": "b"}), "shadow")
	expect(t, head+"  - {«→program: 'P', mode: shadow, »dest: X, expression: A}\n", setting("X", keys{"program": "P"}), "X becomes P/X")
	expect(t, head+"  - {«→dest: 'X', mode: shadow, »name: n, type: REAL, review: Why, expression: A}\n", setting("n", keys{"dest": "X"}), "shadow")
	expect(t, head+"  - {name: n, dest: «X→x», expression: A}\n", setting("n", keys{"dest": "x"}), "")
	expect(t, head+"  - {dest: X, mode: «shadow→write», expression: A}\n", setting("X", keys{"mode": "write"}), "")
	refused(t, head+"  - {for_each: [{a: X, b: X}, {a: Y, b: Z}], dest: '{a}', expression: '{b}'}\n", setting("X", keys{"dest": "{b}"}), "a block of their own")
	for _, subscript := range []string{"$N", "I + $N"} {
		expect(t, "constants: {N: «1→2»}\n"+head+"  - {«→mode: shadow, »dest: 'X["+subscript+"]', expression: A}\n", settingConstant("N", "2"), "shadow")
	}
}

func TestAReviewBinds(t *testing.T) {
	const doubted = "  - {name: n, dest: Y, mode: shadow, review: A later rung writes it, expression: A}\n"
	for _, mode := range []string{"write", ""} {
		if p := refused(t, working+doubted, setting("n", keys{"mode": mode}), "A later rung"); p.Key != "mode" {
			t.Errorf("got %+v", p)
		}
	}
	const sharer = "  - {dest: Y, expression: B}\n"
	for _, marked := range []string{
		"«" + doubted + "→  - {name: renamed, dest: Y, expression: A + 0}\n»",
		"«" + doubted + "→  - {name: n, dest: X, expression: A}\n»",
		"«" + doubted + sharer + "→  - {dest: Y, expression: A}\n»",
	} {
		before, after := testkit.Sides(working + marked)
		refused(t, before, uploading(after), "in a second step")
		refused(t, before, goingBack(after), "A later rung")
	}
	for _, marked := range []string{
		"  - {name: n, dest: Y, mode: shadow, «review: Why, →»expression: A}\n",
		"«" + doubted + "→»" + sharer,
		doubted + "  - {dest: Y, expression: «B→C»}\n",
	} {
		_, after := testkit.Sides(working + marked)
		expect(t, working+marked, uploading(after), "")
	}
}
