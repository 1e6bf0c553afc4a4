package project

import (
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
)

// predefined lists, in storage order, the types whose values an L5K gives without
// names (1756-RM003). NAME:TYPE is a member, and NAME@N is bit N of the first
// member, which is hidden if it is called _.
var predefined = map[string]string{
	"TIMER":   "_:DINT PRE:DINT ACC:DINT EN@31 TT@30 DN@29",
	"COUNTER": "_:DINT PRE:DINT ACC:DINT CU@31 CD@30 DN@29 OV@28 UN@27",
	"CONTROL": "_:DINT LEN:DINT POS:DINT EN@31 EU@30 DN@29 EM@28 ER@27 UL@26 IN@25 FD@24",
	"STRING":  "LEN:DINT DATA:SINT:82",
	"PID": `CTL:DINT EN@31 CT@30 CL@29 PVT@28 DOE@27 SWM@26 CA@25 MO@24 PE@23 NDF@22 NOBC@21 NOZC@20
		INI@15 SPOR@14 OLL@13 OLH@12 EWD@11 DVNA@10 DVPA@9 PVLA@8 PVHA@7
		SP:REAL KP:REAL KI:REAL KD:REAL BIAS:REAL MAXS:REAL MINS:REAL DB:REAL SO:REAL MAXO:REAL MINO:REAL
		UPD:REAL PV:REAL ERR:REAL OUT:REAL PVH:REAL PVL:REAL DVP:REAL DVN:REAL PVDB:REAL DVDB:REAL
		MAXI:REAL MINI:REAL TIE:REAL MAXCV:REAL MINCV:REAL MINTIE:REAL MAXTIE:REAL DATA:REAL:17`,
}

// declarePredefined returns nil for a name that is not in the table.
func (s *typeSet) declarePredefined(name string) *typeDecl {
	name = strings.ToUpper(name)
	members, known := predefined[name]
	if !known {
		return nil
	}
	decl := s.declare(name, catalog.Predefined, 0)
	for item := range strings.FieldsSeq(members) {
		var member memberDecl
		if bitName, bit, isBit := strings.Cut(item, "@"); isBit {
			member = memberDecl{name: bitName, typeName: "BOOL", host: decl.members[0].name}
			member.bit, _ = strconv.Atoi(bit)
		} else {
			parts := strings.Split(item+":", ":")
			member = memberDecl{name: parts[0], typeName: parts[1], hidden: parts[0] == "_"}
			member.dims, _ = parseDims(parts[2], name, 0)
		}
		decl.members = append(decl.members, member)
	}
	return decl
}
