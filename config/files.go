package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// BookFiles replaces each folder in paths by the .yaml and .yml files directly
// in it, in order of name. It leaves out hidden files, and lists a file once
// however many ways lead to it. A folder without a book file is an error.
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
	found := false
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
			visit(path, info)
			found = true
		}
	}
	if !found {
		return fmt.Errorf("%s: the folder holds no .yaml or .yml file", folder)
	}
	return nil
}
