package bench

import (
	"fmt"
	"testing"
	"time"

	"cptgw/internal/sim"
)

// task is what the gateway and its peers are each given to do once a second.
type task struct {
	Shape
	Rung    rung // the same calculation, in the form that a peer takes
	IsFalse bool // no rung is true, so nothing is written
	Ceiling int  // the most mappings to try, since a peer cannot handle more than 65,535 tags or elements
}

// rung stands for "if Enable then Dest = Raw * 6.25 + Offset". Without an Offset it adds 4.0.
type rung struct {
	Enable, Raw, Offset, Dest string
	IsArray                   bool // Raw and Dest name arrays, with an element for each mapping
}

var tasks = []struct {
	name string
	task
}{
	{"tags", task{
		Shape: Shape{
			Tags:   []string{"Level_Raw@_# REAL", "Level_Eng@_# REAL"},
			Keys:   "dest: Level_Eng@_#, expression: Level_Raw@_# * 6.25 + 4.0",
			Moving: "Level_Raw@_#",
		},
		Rung:    rung{Raw: "Level_Raw@_#", Dest: "Level_Eng@_#"},
		Ceiling: 32_000,
	}},
	{"arrays", task{
		Shape: Shape{
			Tags:   []string{"Tank_Level_Source REAL[$]", "Tank_Level_Result REAL[$]"},
			Keys:   "dest: 'Tank_Level_Result[#]', expression: 'Tank_Level_Source[#] * 6.25 + 4.0'",
			Moving: "Tank_Level_Source[#]",
		},
		Rung:    rung{Raw: "Tank_Level_Source", Dest: "Tank_Level_Result", IsArray: true},
		Ceiling: 50_000,
	}},
	{"false", task{
		Shape: Shape{
			Tags:   []string{"Level_Run@_# BOOL", "Level_Raw@_# REAL", "Level_Min@_# REAL", "Level_Eng@_# REAL"},
			Keys:   "enable: Level_Run@_#, dest: Level_Eng@_#, expression: Level_Raw@_# * 6.25 + Level_Min@_#",
			Moving: "Level_Raw@_#",
		},
		Rung:    rung{Enable: "Level_Run@_#", Raw: "Level_Raw@_#", Offset: "Level_Min@_#", Dest: "Level_Eng@_#"},
		IsFalse: true,
		Ceiling: 16_000,
	}},
}

// trial is a task of some size, on a controller of some speed.
type trial struct {
	Task     task
	Speed    sim.Speed
	Mappings int
}

const heartbeat = "Beat"

func (t trial) workload() Workload {
	w := Workload{Shape: t.Task.Shape, Controllers: 1, Mappings: t.Mappings, Period: time.Second, Speed: t.Speed, Settings: "heartbeat: " + heartbeat}
	w.Tags = append([]string{heartbeat + " DINT"}, w.Tags...)
	return w
}

// outcome is what a trial asks of the controller in a second, by the controller's own count.
type outcome struct {
	Busy                    float64 // a share of the time
	Requests, Reads, Writes float64
	IsKept                  bool // every period was kept
}

func outcomeOf(before, after sim.Stats, over time.Duration) outcome {
	seconds := over.Seconds()
	return outcome{
		Busy:     (after.Busy - before.Busy).Seconds() / seconds,
		Requests: float64(after.Requests-before.Requests) / seconds,
		Reads:    float64(after.ReadServices-before.ReadServices) / seconds,
		Writes:   float64(after.WriteServices-before.WriteServices) / seconds,
	}
}

// BenchmarkBusy reports how busy 1,000 mappings at 1 s keep a controller.
func BenchmarkBusy(b *testing.B) {
	compare(b, func(b *testing.B, _ task, try func(mappings int) outcome) {
		o := try(1000)
		b.ReportMetric(100*o.Busy, "%busy")
		b.ReportMetric(o.Requests, "requests/s")
		b.ReportMetric(o.Reads, "reads/s")
		b.ReportMetric(o.Writes, "writes/s")
		if !o.IsKept {
			b.Log("the period is not kept")
		}
	})
}

// BenchmarkMost reports the most mappings with which every period of 1 s is kept,
// and the most that also leave the controller idle for a third of the time.
func BenchmarkMost(b *testing.B) {
	compare(b, func(b *testing.B, t task, try func(mappings int) outcome) {
		s := newSearch(t.Ceiling, try)
		b.ReportMetric(float64(s.most(2.0/3)), "most-a-third-idle")
		b.ReportMetric(float64(s.most(1)), "most")
	})
}

// compare measures each task at each speed, with the gateway and with each peer.
// No client is charged for its own computing, so the figures are the same on any machine.
func compare(b *testing.B, measure func(b *testing.B, t task, try func(mappings int) outcome)) {
	clients := []struct {
		name string
		try  func(*testing.B, trial) outcome
	}{{"cptgw", tryGatewayApart}, {"pylogix", peer("pylogix").try}, {"pycomm3", peer("pycomm3").try}}
	for _, each := range tasks {
		for _, speed := range []sim.Speed{sim.Speed5580, sim.Speed5570, sim.SpeedENBT} {
			for _, client := range clients {
				b.Run(fmt.Sprintf("%s/%s/%s", each.name, speed.Name, client.name), func(b *testing.B) {
					for b.Loop() {
						measure(b, each.task, func(mappings int) outcome { return client.try(b, trial{each.task, speed, mappings}) })
					}
					b.ReportMetric(0, "ns/op")
				})
			}
		}
	}
}
