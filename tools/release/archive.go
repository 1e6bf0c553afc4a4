package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
)

// archive puts the files in one folder, which has the archive's name.
func (r *release) archive(t target, contents []file) (file, error) {
	folder := "cptgw_" + r.version + "_" + t.name
	extension, write := ".tar.gz", r.writeTar
	if t.os == "windows" {
		extension, write = ".zip", r.writeZip
	}
	var out bytes.Buffer
	err := write(&out, folder, contents)
	return file{name: folder + extension, data: out.Bytes()}, err
}

func (r *release) writeTar(out io.Writer, folder string, contents []file) error {
	compressed := gzip.NewWriter(out)
	archive := tar.NewWriter(compressed)
	for _, f := range contents {
		header := &tar.Header{Name: folder + "/" + f.name, Mode: int64(f.mode()), Size: int64(len(f.data)), ModTime: r.time}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func (r *release) writeZip(out io.Writer, folder string, contents []file) error {
	archive := zip.NewWriter(out)
	for _, f := range contents {
		header := &zip.FileHeader{Name: folder + "/" + f.name, Method: zip.Deflate, Modified: r.time}
		header.SetMode(f.mode())
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.data); err != nil {
			return err
		}
	}
	return archive.Close()
}
