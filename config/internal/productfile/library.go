package productfile

import (
	"bytes"
	"embed"
	"io/fs"
	"path"
	"strings"

	"github.com/intraval/intraval/valuation"
)

//go:embed library/*.yaml
var library embed.FS

// LibraryNames returns the names of the built-in products, in order.
func LibraryNames() []string {
	names, _ := fs.Glob(library, "library/*.yaml") // fails only for a bad pattern
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".yaml")
	}
	return names
}

// FromLibrary is Read for a built-in product.
func FromLibrary(name string, options Options) (*valuation.Product, error) {
	text, err := library.ReadFile("library/" + name + ".yaml")
	if err != nil {
		return nil, err
	}
	return Read("built-in "+name+".yaml", bytes.NewReader(text), options)
}
