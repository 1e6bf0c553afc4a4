package project

import (
	"strings"

	"cptgw/logix"
)

// data reads the children of a tag. It returns the values if keep is set. It also returns the
// type that Decorated data names, because a module's tag has its type nowhere else.
func (r l5xReader) data(keep bool) (data *storedData, typeName string) {
	if keep {
		data = &storedData{}
	}
	r.children(func(e element) {
		if e.name != "Data" && e.name != "DefaultData" {
			return
		}
		switch format := e.attr("Format"); {
		case format == "Decorated":
			if keep {
				data.decorated = true
			}
			r.children(func(e element) {
				typeName = e.attr("DataType")
				r.decorated(e, nil, data)
			})
		case format == "" && keep:
			data.raw = r.text()
		case format == "L5K" && keep:
			data.l5k = r.text()
		case keep && (format == "Message" || format == "Alarm" || format == "Axis"):
			r.children(func(e element) {
				if strings.HasSuffix(e.name, "Parameters") {
					data.settings = map[string]string{}
					for _, attr := range e.attrs {
						data.settings[strings.ToLower(attr.Name.Local)] = attr.Value
					}
				}
			})
		case format == "String" && keep && data.l5k == "" && !data.decorated:
			data.raw = ""
			data.addText([]byte(".LEN"), logix.DINT, e.attr("Length"))
			data.addCharacters([]byte(".DATA"), r.text())
		}
	})
	return data, typeName
}

// decorated reads one value, array or structure. part is the path to it within the tag, such as [2].Level.
// data is nil if the values are not kept.
func (r l5xReader) decorated(e element, part []byte, data *storedData) {
	switch typeName := e.attr("DataType"); e.name {
	case "Structure", "StructureMember":
		r.structure(e, part, data)
	case "Array", "ArrayMember":
		r.each("Element", func(item element) {
			part := append(part, strings.ReplaceAll(item.attr("Index"), " ", "")...)
			r.atomic(item, typeName, part, data)
			r.children(func(e element) { r.decorated(e, part, data) })
		})
	case "DataValue", "DataValueMember":
		if !isCharacters(e) {
			r.atomic(e, typeName, part, data)
		} else if data != nil {
			data.addCharacters(part, r.text())
		}
	}
}

// isCharacters reports whether an element is the DATA of a string, which the export gives as text.
func isCharacters(e element) bool {
	return e.attr("Value") == "" && e.name == "DataValueMember" && e.attr("Name") == "DATA"
}

func (r l5xReader) atomic(e element, typeName string, part []byte, data *storedData) {
	if data == nil {
		return
	}
	if t, err := logix.ParseType(typeName); err == nil && e.attr("Value") != "" {
		data.addText(part, t, e.attr("Value"))
	}
}

// structure reads the members of a structure. If its type is new, they also become that type's description.
func (r l5xReader) structure(e element, part []byte, data *storedData) {
	newType := r.project.types.learn(e.attr("DataType"), e.line)
	if newType == nil && data == nil && r.project.types.learnt[strings.ToLower(e.attr("DataType"))] != nil {
		return // every type inside it has been seen too
	}
	r.children(func(e element) {
		if newType != nil && !isCharacters(e) {
			newType.members = append(newType.members, r.member(e))
		}
		r.decorated(e, append(append(part, '.'), e.attr("Name")...), data)
	})
}
