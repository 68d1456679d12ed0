package config

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/intraval/intraval/config/internal/portfolio"
	"github.com/intraval/intraval/config/internal/productfile"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation"
)

func (f *bookFile) readProducts(list yamlfile.Value) {
	for _, item := range list.List(maxListItems) {
		text := item.Text()
		if name := strings.ToLower(text); slices.Contains(productfile.LibraryNames(), name) {
			f.products = append(f.products, reference{key: item, builtIn: name})
		} else {
			f.products = append(f.products, reference{key: item, path: f.beside(text)})
		}
	}
}

// loadProducts reports the faults of all the product files at once.
func (f *bookFile) loadProducts() error {
	options := productfile.Options{Indices: f.indexNames(), SharedColumns: portfolio.SharedColumns(f.Funds)}
	var faults []error
	listedAs := map[string]string{}
	for _, r := range f.products {
		if r.builtIn == "" && f.addFile(r, missingProductHint(r)) != nil {
			continue
		}
		product, err := loadProduct(r, options)
		if err != nil {
			faults = append(faults, err)
			continue
		}
		key := spelling.Key(product.Name)
		if first, taken := listedAs[key]; taken {
			r.key.Fail("this product is named %s, and so is %s: rename one, or take it off the list", product.Name, first)
		}
		listedAs[key], f.Products = r.key.Text(), append(f.Products, product)
	}
	return errors.Join(f.yaml.Err(), errors.Join(faults...))
}

func missingProductHint(r reference) string {
	name := r.key.Text()
	if _, err := os.Stat(r.path + ".yaml"); err == nil {
		return " (did you mean " + name + ".yaml?)"
	}
	names := productfile.LibraryNames()
	if nearest := spelling.Nearest(name, names); nearest != "" {
		return " (did you mean the built-in product " + nearest + "?)"
	}
	return " (the built-in products are " + spelling.List(names, "and") + ")"
}

// noteProducts logs what a reader of the book file might not expect of its products' contracts.
func (f *bookFile) noteProducts(policies, endless int) {
	note := func(applies bool, format string, args ...any) {
		if applies {
			f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
		}
	}
	note(policies > 0 && f.DynamicLapse != nil, "%s: lapse.dynamic applies to classic contracts only; a product sets its own lapse_rate", f.Path)
	note(policies > 0 && f.FeeTiming != valuation.ContinuousFees, "%s: fee_timing applies to classic contracts only; a product takes its own fees", f.Path)
	note(endless > 0, "%s: contracts that run for 100 years, having neither a term nor a product with deaths: %d", f.portfolio.path, endless)
}

func loadProduct(r reference, options productfile.Options) (*valuation.Product, error) {
	if r.builtIn != "" {
		return productfile.FromLibrary(r.builtIn, options)
	}
	file, err := os.Open(r.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder: list each product file in it", r.path)
	}
	return productfile.Read(r.path, file, options)
}
