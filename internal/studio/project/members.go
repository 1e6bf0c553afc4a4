package project

import (
	"slices"
	"strings"
	"sync"
)

// membersByType holds the names of members, separated by spaces, under their data type.
type membersByType map[string]string

// commonMembers are the members that a CPT or a rung condition is likely to name,
// of predefined types that an export uses without describing them. Every type has
// more, so a name that is missing here is never taken for a misspelling. To add one,
// see Rockwell's MOTION-RM002 and -RM003, and 1756-RM003, -RM006 and -PM006.
var commonMembers = []struct {
	owners  string // the types that have these members
	members membersByType
}{
	{"AXIS_CIP_DRIVE AXIS_SERVO_DRIVE AXIS_SERVO AXIS_GENERIC_DRIVE AXIS_GENERIC AXIS_CONSUMED AXIS_VIRTUAL", membersByType{
		"REAL": `ActualPosition ActualVelocity ActualAcceleration AverageVelocity
			CommandPosition CommandVelocity CommandAcceleration Registration1Position Registration2Position`,
		"DINT": "AxisStatus MotionStatus AxisFault",
		"BOOL": `ServoActionStatus DriveEnableStatus ShutdownStatus AxisHomedStatus HomingStatus
			MoveStatus JogStatus GearingStatus AccelStatus DecelStatus StoppingStatus
			PhysicalAxisFault ModuleFault ConfigFault`,
	}},
	{"AXIS_CIP_DRIVE AXIS_SERVO_DRIVE AXIS_SERVO", membersByType{"REAL": "PositionError VelocityError VelocityFeedback"}},
	{"AXIS_CIP_DRIVE AXIS_SERVO_DRIVE", membersByType{"REAL": "MotorCapacity"}},
	{"AXIS_SERVO_DRIVE", membersByType{"REAL": "TorqueCommand TorqueFeedback DriveCapacity"}},
	{"AXIS_CIP_DRIVE", membersByType{
		"REAL": "TorqueReference CurrentFeedback OutputCurrent OutputVoltage OutputFrequency OutputPower DCBusVoltage InverterCapacity",
	}},
	{"CONNECTION_STATUS", membersByType{"BOOL": "RunMode ConnectionFaulted"}},
	{"COORDINATE_SYSTEM", membersByType{"REAL[8]": "ActualPosition"}},
	{"MOTION_INSTRUCTION", membersByType{"BOOL": "EN DN ER IP PC AC", "INT": "ERR", "SINT": "EXERR", "DINT": "SEGMENT"}},
	{"MESSAGE", membersByType{
		"BOOL": "EN EW ST DN ER TO",
		"INT":  "ERR REQ_LEN DN_LEN Class Attribute",
		"DINT": "Instance LocalIndex",
	}},
	{"ALARM ALARM_ANALOG", membersByType{"REAL": "In HHLimit HLimit LLimit LLLimit Deadband"}},
	{"ALARM", membersByType{"BOOL": "HHAlarm HAlarm LAlarm LLAlarm"}},
	{"ALARM_ANALOG", membersByType{"BOOL": "InAlarm HHInAlarm HInAlarm LInAlarm LLInAlarm"}},
	{"ALARM_DIGITAL", membersByType{"BOOL": "In InAlarm Acked", "DINT": "AlarmCount"}},
	{"SFC_STEP", membersByType{"BOOL": "X DN", "DINT": "T PRE TMax Count"}},
	{"SFC_ACTION", membersByType{"BOOL": "A Q", "DINT": "T PRE Count"}},
	{"FBD_TIMER", membersByType{"BOOL": "EN TT DN", "DINT": "PRE ACC"}},
	{"FBD_COUNTER", membersByType{"BOOL": "CU CD DN OV UN", "DINT": "PRE ACC"}},
	{"PID_ENHANCED", membersByType{"REAL": "PV SP SPProg CV CVEU E PGain IGain DGain", "BOOL": "Auto Manual"}},
}

// knownMembers is commonMembers in order of name, by type name in upper case.
var knownMembers = sync.OnceValue(func() map[string][]memberDecl {
	known := map[string][]memberDecl{}
	for _, row := range commonMembers {
		for dataType, names := range row.members {
			typeName, length, _ := strings.Cut(strings.TrimSuffix(dataType, "]"), "[")
			dims, _ := parseDims(length, "", 0)
			for name := range strings.FieldsSeq(names) {
				for owner := range strings.FieldsSeq(row.owners) {
					known[owner] = append(known[owner], memberDecl{name: name, typeName: typeName, dims: dims})
				}
			}
		}
	}
	for _, members := range known {
		slices.SortFunc(members, func(a, b memberDecl) int { return strings.Compare(a.name, b.name) })
	}
	return known
})

// fillIn gives a type that the export does not describe the members that are known of it, if any.
func (decl *typeDecl) fillIn() {
	decl.members, decl.partial = slices.Clone(knownMembers()[strings.ToUpper(decl.Name)]), true
}
