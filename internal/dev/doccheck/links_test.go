package doccheck

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unicode"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

const repository = "../../.."

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	tree := os.DirFS(repository)
	pages := readPages(t, tree)
	if len(pages["README.md"].links) == 0 {
		t.Fatal("found no link in README.md")
	}
	for _, link := range brokenLinks(tree, pages) {
		t.Error(link)
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	pages := readPages(t, os.DirFS(repository))
	for name := range pages {
		link, inDocs := strings.CutPrefix(name, "docs/")
		if inDocs && link != "README.md" && !slices.Contains(pages["docs/README.md"].links, link) {
			t.Errorf("docs/README.md has no link to %s", link)
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"a.md": {Data: []byte("# Top\n[1](#top) [2](sub) [3](sub/b.md#gans-max_jump) [4](sub/b.md#twice-1) [5](https://example.com/x)\n" +
			"`[code](none.md)` [6](gone.md) ![7](gone.png) [8](#bottom)\n\n| x |\n|---|\n| [9](sub/b.md#comment) |\n")},
		"sub/b.md": {Data: []byte("# Gan's `max_jump`\n## Twice\n## Twice\n```sh\n# comment\n```\n[10](../a.md#top) [11](a.md)\n")},
	}
	want := []string{
		"a.md: #bottom: no such heading",
		"a.md: gone.md: no such file",
		"a.md: gone.png: no such file",
		"a.md: sub/b.md#comment: no such heading",
		"sub/b.md: a.md: no such file",
	}
	if got := brokenLinks(tree, readPages(t, tree)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

type page struct {
	links   []string
	anchors map[string]bool
	blocks  []block
}

// A block is fenced code.
type block struct{ language, text string }

func readPages(t *testing.T, tree fs.FS) map[string]page {
	t.Helper()
	pages := map[string]page{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == ".git" || name == "dist"): // dist holds built releases
			return fs.SkipDir
		case path.Ext(name) != ".md":
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		pages[name] = parse(source)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

func parse(source []byte) page {
	p := page{anchors: map[string]bool{}}
	root := goldmark.New(goldmark.WithExtensions(extension.GFM)).Parser().Parse(text.NewReader(source))
	visit(root, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.Link:
			p.links = append(p.links, string(node.Destination))
		case *ast.Image:
			p.links = append(p.links, string(node.Destination))
		case *ast.FencedCodeBlock:
			p.blocks = append(p.blocks, block{string(node.Language(source)), string(node.Lines().Value(source))})
		case *ast.Heading:
			first := anchorOf(node, source)
			anchor := first
			for n := 1; p.anchors[anchor]; n++ {
				anchor = fmt.Sprintf("%s-%d", first, n)
			}
			p.anchors[anchor] = true
		}
	})
	return p
}

func visit(node ast.Node, see func(ast.Node)) {
	see(node)
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		visit(child, see)
	}
}

// anchorOf follows GitHub's rule. Goldmark's own differs on underscores and on letters beyond ASCII.
func anchorOf(heading *ast.Heading, source []byte) string {
	var title []byte
	visit(heading, func(node ast.Node) {
		if words, ok := node.(*ast.Text); ok {
			title = append(title, words.Value(source)...)
		}
	})
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, string(title))
}

func brokenLinks(tree fs.FS, pages map[string]page) []string {
	var broken []string
	for name, p := range pages {
		for _, link := range p.links {
			if fault := linkFault(tree, pages, name, link); fault != "" {
				broken = append(broken, fmt.Sprintf("%s: %s: %s", name, link, fault))
			}
		}
	}
	slices.Sort(broken)
	return broken
}

func linkFault(tree fs.FS, pages map[string]page, from, link string) string {
	address, err := url.Parse(link)
	if err != nil {
		return err.Error()
	}
	if address.IsAbs() {
		return ""
	}
	target := from
	if address.Path != "" {
		target = path.Join(path.Dir(from), address.Path)
	}
	if _, err := fs.Stat(tree, target); err != nil {
		return "no such file"
	}
	if address.Fragment != "" && !pages[target].anchors[address.Fragment] {
		return "no such heading"
	}
	return ""
}
