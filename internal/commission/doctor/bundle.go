package doctor

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"cptgw/internal/base/text"
)

// Privacy is what a user must know before sending a bundle.
const Privacy = "It holds tag names and values, addresses, and the project's name."

const (
	reportName    = "report.txt"
	reportOpening = "This is the report of cptgw doctor, with a trace for Wireshark."
)

// CreateBundle opens a file for WriteBundle. It overwrites only an earlier bundle, so that a mistyped
// name cannot destroy one of the user's own archives.
func CreateBundle(name string) (*os.File, error) {
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isBundle(name) {
		return nil, fmt.Errorf("%s exists, and cptgw doctor did not write it; choose another name", text.Printable(name))
	}
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
}

func isBundle(name string) bool {
	archive, err := zip.OpenReader(name)
	if err != nil {
		return false
	}
	defer archive.Close()
	report, _ := fs.ReadFile(archive, reportName) // empty if there is none
	return bytes.HasPrefix(report, []byte(reportOpening))
}

// WriteBundle writes a zip of the report, the trace and the version, so that someone without the
// controller can look into a failure.
func WriteBundle(out io.Writer, version string, findings []Finding, trace []byte) error {
	var report, lines strings.Builder
	fmt.Fprintf(&report, "%s %s\n\n", reportOpening, Privacy)
	for _, finding := range findings {
		fmt.Fprintln(&report, finding)
		if err := json.NewEncoder(&lines).Encode(finding); err != nil {
			return err
		}
	}
	archive := zip.NewWriter(out)
	for _, file := range []struct {
		name    string
		content []byte
	}{
		{reportName, []byte(report.String())}, {"report.jsonl", []byte(lines.String())},
		{"trace.pcapng", trace}, {"version.txt", []byte(version + "\n")},
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: file.name, Method: zip.Deflate, Modified: time.Now()})
		if err == nil {
			_, err = w.Write(file.content)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
