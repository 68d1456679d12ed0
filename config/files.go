package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// BookFiles replaces each folder in paths by the .yaml and .yml files directly
// in it, in order of name, and then adds the files that totals name, at any depth.
// It leaves out a folder's hidden files and the products that the books list, and
// lists a file once however many ways lead to it. A folder without a book file is an error.
//
// Links are followed but not resolved, so that a path into a Kubernetes
// ConfigMap stays valid when the ConfigMap is updated.
func BookFiles(paths []string) ([]string, error) {
	listed, inFolder := make([]fileSet, len(paths)), make([]bool, len(paths))
	for i, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("book file: %w", err)
		}
		if inFolder[i] = info.IsDir(); !inFolder[i] {
			listed[i] = fileSet{{path, info}}
		} else if listed[i], err = yamlFilesIn(path); err != nil {
			return nil, err
		}
	}
	members, products := namedFiles(slices.Concat(listed...))
	var books fileSet
	for i, files := range listed {
		if inFolder[i] {
			files = slices.DeleteFunc(files, products.has)
		}
		if len(files) == 0 {
			return nil, fmt.Errorf("%s: the folder holds no .yaml or .yml file of a book", paths[i])
		}
		books.add(files...)
	}
	books.add(members...)
	var found []string
	for _, book := range books {
		found = append(found, book.path)
	}
	return found, nil
}

type foundFile struct {
	path string
	info os.FileInfo
}

// fileSet has files in order, each under the first path that led to it.
type fileSet []foundFile

func (s *fileSet) has(file foundFile) bool {
	return slices.ContainsFunc(*s, func(other foundFile) bool { return os.SameFile(file.info, other.info) })
}

func (s *fileSet) add(files ...foundFile) {
	for _, file := range files {
		if !s.has(file) {
			*s = append(*s, file)
		}
	}
}

func yamlFilesIn(folder string) (files fileSet, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("folder of book files: %w", err)
	}
	for _, entry := range entries {
		extension := strings.ToLower(filepath.Ext(entry.Name()))
		if strings.HasPrefix(entry.Name(), ".") || extension != ".yaml" && extension != ".yml" {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("book file: %w", err)
		}
		if !info.IsDir() {
			files.add(foundFile{path, info})
		}
	}
	return files, nil
}

// namedFiles returns the members and the products that book files lead to. Their faults are left for LoadBook to report.
func namedFiles(books fileSet) (members, products fileSet) {
	for i := 0; i < len(books); i++ { // which grows
		if !books[i].info.Mode().IsRegular() { // a pipe cannot be read twice
			continue
		}
		f, _ := openBookFile(books[i].path)
		if f == nil {
			continue
		}
		products.add(f.otherFiles(f.products)...)
		if f.total != nil {
			members.add(f.otherFiles(f.total.members)...)
			books.add(members...)
		}
	}
	return members, products
}

func (f *bookFile) otherFiles(references []reference) (files []foundFile) {
	for _, r := range references {
		if info, err := os.Stat(r.path); err == nil && !info.IsDir() && !os.SameFile(info, f.info) {
			files = append(files, foundFile{r.path, info})
		}
	}
	return files
}
