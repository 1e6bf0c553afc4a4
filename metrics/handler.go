package metrics

import (
	"bufio"
	"compress/gzip"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/common/expfmt"

	"cptgw/internal/base/text"
)

// Handler serves the collector's metrics together with those of others, which may be nil.
//
// A Prometheus registry holds every series in memory until it has sorted them, which costs too
// much for a large plant. So the handler writes the series of single mappings itself, in the text
// format, as it makes them. Only a client that prefers protobuf gets them through a registry.
func (c *Collector) Handler(others prometheus.Gatherer) http.Handler {
	gatherer := func(collect prometheus.Collector) prometheus.Gatherer {
		own := prometheus.NewRegistry()
		own.MustRegister(collect)
		if others == nil {
			return own
		}
		return prometheus.Gatherers{own, others}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		taken := c.takeSnapshot(scraperOf(r))
		if expfmt.NegotiateAccept(r.Header, expfmt.DefaultAcceptedFormats()...).FormatType() != expfmt.TypeTextPlain {
			promhttp.HandlerFor(gatherer(unchecked(taken.collectAll)), promhttp.HandlerOpts{}).ServeHTTP(w, r)
			return
		}
		gathered, err := gatherer(unchecked(taken.collectTotals)).Gather()
		if err != nil {
			http.Error(w, "the metrics cannot be gathered: "+err.Error(), http.StatusInternalServerError)
			return
		}

		w.Header().Set("Content-Type", string(expfmt.NewFormat(expfmt.TypeTextPlain)))
		body, finish := compressIfAsked(w, r)
		defer finish()
		// An error in writing means that the scraper has left, so there is nobody to tell.
		out := bufio.NewWriterSize(body, 64<<10)
		for _, family := range gathered {
			if _, err := expfmt.MetricFamilyToText(out, family); err != nil {
				return
			}
		}
		for i := range mappingFamilies {
			if mappingFamilies[i].write(out, taken.mappings) != nil {
				return
			}
		}
		_ = out.Flush()
	})
}

// unchecked is a collector that describes nothing. Only such a collector may give one family several
// sets of label names. A prometheus.CollectorFunc would also collect everything twice, to describe it.
type unchecked func(chan<- prometheus.Metric)

func (unchecked) Describe(chan<- *prometheus.Desc)       {}
func (u unchecked) Collect(out chan<- prometheus.Metric) { u(out) }

func compressIfAsked(w http.ResponseWriter, r *http.Request) (body io.Writer, finish func()) {
	w.Header().Add("Vary", "Accept-Encoding")
	if !acceptsGzip(r.Header.Get("Accept-Encoding")) {
		return w, func() {}
	}
	w.Header().Set("Content-Encoding", "gzip")
	compressor, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for an unknown level
	return compressor, func() { _ = compressor.Close() }
}

func acceptsGzip(header string) bool {
	for choice := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(header, " ", "")), ",") {
		if coding, weight, weighted := strings.Cut(choice, ";q="); coding == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

// write sends the family in the text format, or nothing if it has no series.
func (f *mappingFamily) write(out *bufio.Writer, samples []mappingSample) error {
	line := []byte("# HELP " + f.name + " " + f.help + "\n# TYPE " + f.name + " " + string(f.kind) + "\n")
	for labels, value := range f.series(samples) {
		line = append(line, f.name...)
		before := byte('{')
		for _, label := range labels {
			line = append(append(append(line, before), label.Name...), '=')
			line, before = appendQuoted(line, label.Value), ','
		}
		line = append(strconv.AppendFloat(append(line, '}', ' '), value, 'g', -1, 64), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	return nil
}

// appendQuoted makes the text printable, so there is no line break to escape.
func appendQuoted(to []byte, value string) []byte {
	if !isPlain(value) {
		value = escapes.Replace(text.Printable(value))
	}
	return append(append(append(to, '"'), value...), '"')
}

var escapes = strings.NewReplacer(`"`, `\"`, `\`, `\\`)

// isPlain reports whether a label is ASCII that needs no escape. Nearly every label is, and this test is much quicker than text.Printable.
func isPlain(value string) bool {
	for i := range len(value) {
		if c := value[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return false
		}
	}
	return true
}
