package engine

import (
	"testing"

	"cptgw/mapping"
)

func TestMappingCountCoversAllTasks(t *testing.T) {
	job := Job{Tasks: []*Task{{Mappings: make([]*mapping.Mapping, 2)}, {}, {Mappings: make([]*mapping.Mapping, 3)}}}
	if count := job.MappingCount(); count != 5 {
		t.Errorf("it counts %d mappings", count)
	}
}
