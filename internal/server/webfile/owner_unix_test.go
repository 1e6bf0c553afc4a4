//go:build unix

package webfile

import (
	"os"
	"syscall"
	"testing"

	"cptgw/tools/testkit"
)

func TestTheServiceCanReadWhatRootMakes(t *testing.T) {
	const service = 65532
	path := newFile(t, "")
	if os.Chown(path, service, service) != nil {
		t.Skip("only root can give a file away")
	}
	made, _, err := SetCertificate(path, "", nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{path, made.CertFile, made.KeyFile} {
		if owner := testkit.Must(os.Stat(file)).Sys().(*syscall.Stat_t).Uid; owner != service {
			t.Errorf("%s belongs to %d", file, owner)
		}
	}
}
