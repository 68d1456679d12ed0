package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// BookFiles replaces each folder in paths by the .yaml and .yml files directly
// in it, in order of name. It leaves out hidden files and the products that
// its books list, and lists a file once however many ways lead to it.
// A folder without a book file is an error.
//
// Links are followed but not resolved, so that a path into a Kubernetes
// ConfigMap stays valid when the ConfigMap is updated.
func BookFiles(paths []string) ([]string, error) {
	var files []string
	var seen []os.FileInfo
	add := func(path string, info os.FileInfo) {
		for _, other := range seen {
			if os.SameFile(info, other) {
				return
			}
		}
		files, seen = append(files, path), append(seen, info)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("book file: %w", err)
		}
		if !info.IsDir() {
			add(path, info)
		} else if err := visitBookFiles(path, add); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func visitBookFiles(folder string, visit func(string, os.FileInfo)) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fmt.Errorf("folder of book files: %w", err)
	}
	var paths []string
	var products []os.FileInfo
	infos := map[string]os.FileInfo{}
	for _, entry := range entries {
		extension := strings.ToLower(filepath.Ext(entry.Name()))
		if strings.HasPrefix(entry.Name(), ".") || extension != ".yaml" && extension != ".yml" {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		if err != nil {
			return fmt.Errorf("book file: %w", err)
		}
		if !info.IsDir() {
			paths, infos[path] = append(paths, path), info
			products = append(products, listedProducts(path, info)...)
		}
	}
	paths = slices.DeleteFunc(paths, func(path string) bool {
		return slices.ContainsFunc(products, func(product os.FileInfo) bool { return os.SameFile(product, infos[path]) })
	})
	if len(paths) == 0 {
		return fmt.Errorf("%s: the folder holds no .yaml or .yml file of a book", folder)
	}
	for _, path := range paths {
		visit(path, infos[path])
	}
	return nil
}

// listedProducts returns the product files that a book file names. Its faults are left for LoadBook to report.
func listedProducts(path string, info os.FileInfo) (products []os.FileInfo) {
	if !info.Mode().IsRegular() { // a pipe cannot be read twice
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	f, _ := parseBookFile(path, file)
	if f == nil {
		return nil
	}
	for _, r := range f.products {
		if product, err := os.Stat(r.path); err == nil && !os.SameFile(product, info) {
			products = append(products, product)
		}
	}
	return products
}
