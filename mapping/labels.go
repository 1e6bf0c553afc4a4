package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Label is one of a mapping's labels in Prometheus.
type Label struct{ Name, Value string }

const maxLabels = 16

var labelName = regexp.MustCompile(`^[A-Za-z_]\w{0,63}$`)

// reservedLabels are set by Prometheus, by package metrics, or by the queries that join a result's series with others.
var reservedLabels = []string{
	"alertname", "alertstate", "controller", "dest", "instance", "job", "le", "mapping", "quantile", "severity", "state", "unit",
}

// flattenLabels checks the labels, and replaces them with one text. See [entry.flatten].
func (e *entry) flattenLabels() {
	n := e.values[keyLabels]
	if n == nil {
		return
	}
	labels := e.collectLabels(n)
	if len(labels) == 0 && !e.faulty[keyLabels] {
		e.values[keyLabels] = nil
		return
	}
	e.flatten(keyLabels, formatLabels(labels))
}

// collectLabels reads the keys under labels. A label that is merged in with << does not replace one that n has.
func (e *entry) collectLabels(n *yaml.Node) (labels []Label) {
	if n.Kind != yaml.MappingNode {
		e.failAt(keyLabels, n, "labels takes names, each with a colon, a space and a value, as in %s", keyLabels.example())
		return nil
	}
	var merged []Label
	for pair := range slices.Chunk(n.Content, 2) {
		name, value := resolved(pair[0]).Value, resolved(pair[1])
		switch err := checkLabelName(name); {
		case pair[0].Tag == "!!merge":
			for _, source := range mergeSources(value) {
				merged = append(merged, e.collectLabels(resolved(source))...)
			}
		case len(labels) > 0 && n.Style&yaml.FlowStyle != 0 && isBlank(value):
			e.failAt(keyLabels, pair[0], "inside { } a comma ends the value, so YAML cuts %s short; put the whole value in single quotes", labels[len(labels)-1].Name)
			return nil
		case err != nil:
			e.failAt(keyLabels, pair[0], "%v", err)
			return nil
		case hasLabel(labels, name):
			e.failAt(keyLabels, pair[0], "the label %s is given twice; remove one", name)
			return nil
		case value.Kind != yaml.ScalarNode:
			e.failAt(keyLabels, value, "YAML reads the value of the label %s as a list or as further keys; put it in single quotes", name)
			return nil
		case len(labels) <= maxLabels:
			written, _ := e.element(keyLabels, value, parseName)
			labels = append(labels, Label{name, written})
		}
	}
	for _, label := range merged {
		if len(labels) <= maxLabels && !hasLabel(labels, label.Name) {
			labels = append(labels, label)
		}
	}
	if len(labels) > maxLabels {
		e.failAt(keyLabels, n, "there are more than %d labels; keep those that you group or filter by, and put the rest in description", maxLabels)
		return nil
	}
	return labels
}

func hasLabel(labels []Label, name string) bool {
	return slices.ContainsFunc(labels, func(l Label) bool { return strings.EqualFold(l.Name, name) })
}

func checkLabelName(name string) error {
	switch {
	case !labelName.MatchString(name):
		return fmt.Errorf("%s cannot name a label; use up to 64 letters from A to Z, digits and underscores, with no digit first, as in %s", quoted(name), keyLabels.example())
	case strings.HasPrefix(name, "__"):
		return fmt.Errorf("the label %s starts with two underscores, which Prometheus reserves; remove them", name)
	case slices.Contains(reservedLabels, strings.ToLower(name)):
		return fmt.Errorf("the label %s is reserved by Prometheus or cptgw; choose another name, such as plant_%[1]s", name)
	}
	return nil
}

func formatLabels(labels []Label) string {
	lines := make([]string, len(labels))
	for i, label := range labels {
		lines[i] = label.Name + ": " + label.Value
	}
	return strings.Join(lines, "\n")
}

// parseLabels reads the text that flattenLabels made. A label that an item of for_each leaves empty is dropped, as
// Prometheus would drop it.
func parseLabels(written string) (labels []Label, err error) {
	for line := range strings.SplitSeq(written, "\n") {
		name, value, _ := strings.Cut(line, ":")
		if value = strings.TrimSpace(value); len(value) > maxOtherBytes {
			return nil, fmt.Errorf("the value of %s has %d bytes and the limit is %d; shorten it", name, len(value), maxOtherBytes)
		} else if value != "" {
			labels = append(labels, Label{name, value})
		}
	}
	slices.SortFunc(labels, func(a, b Label) int { return strings.Compare(a.Name, b.Name) })
	return labels, nil
}
