// Package outfile writes a command's output file. The file takes its name only
// once it is complete, so a failure leaves an earlier file as it was, and it
// never replaces the files that the command reads.
package outfile

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/intraval/intraval/config"
)

// File is an output file in the making.
type File struct {
	path  string
	file  *os.File
	draft bool // false for a pipe or a device, which must be written in place
}

// Create prepares the file, so that a bad path is known before the work starts.
// It refuses the book's files, the other inputs and the file that the standard
// output or error goes to, under any name. Call Discard when
// done, whether or not Write succeeded.
func Create(path string, book *config.Book, inputs ...string) (*File, error) {
	f := &File{path: path}
	if err := f.open(book, inputs); err != nil {
		return nil, f.explain(err)
	}
	return f, nil
}

func (f *File) open(book *config.Book, inputs []string) error {
	mode := fs.FileMode(0o666)
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0)
		return err
	case isAmong(info, book.Files()...) || hasDigest(f.path, book.PortfolioDigest):
		return errors.New("it holds part of the book that is being valued; choose another name")
	case isAmong(info, inputs...):
		return errors.New("this command reads it; choose another name")
	case isOpenAs(info, os.Stdout) || isOpenAs(info, os.Stderr):
		return errors.New("this command's standard output or error goes there; choose another name")
	default:
		mode = info.Mode().Perm()
		if f.path, err = filepath.EvalSymlinks(f.path); err != nil {
			return err
		}
	}
	draft := filepath.Join(filepath.Dir(f.path), ".intraval-"+rand.Text())
	f.file, err = os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	f.draft = true
	return err
}

func isAmong(info fs.FileInfo, paths ...string) bool {
	for _, path := range paths {
		if other, err := os.Stat(path); err == nil && os.SameFile(info, other) {
			return true
		}
	}
	return false
}

func isOpenAs(info fs.FileInfo, stream *os.File) bool {
	other, err := stream.Stat()
	return err == nil && os.SameFile(info, other)
}

// hasDigest recognises a portfolio that came through a pipe, and so by no path of its own.
func hasDigest(path, digest string) bool {
	existing, err := os.Open(path)
	if err != nil {
		return false
	}
	defer existing.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, existing)
	return err == nil && fmt.Sprintf("sha256:%x", hash.Sum(nil)) == digest
}

// Write calls fill for the content, and puts the file in place.
func (f *File) Write(fill func(io.Writer) error) error {
	err := fill(f.file)
	if err == nil && f.draft {
		err = f.file.Sync()
	}
	if err == nil {
		err = f.file.Close()
	}
	if err == nil && f.draft {
		err = os.Rename(f.file.Name(), f.path)
	}
	if err != nil {
		return f.explain(err)
	}
	return nil
}

// Discard removes whatever Write has not put in place.
func (f *File) Discard() {
	_ = f.file.Close()
	if f.draft {
		_ = os.Remove(f.file.Name())
	}
}

// explain names the user's file rather than the draft.
func (f *File) explain(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", f.path, err)
}
