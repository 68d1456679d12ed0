package promises

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	variableName = regexp.MustCompile(`^INTRAVAL_\w+$`)
	metricName   = regexp.MustCompile(`^intraval_\w+$`)
	routePattern = regexp.MustCompile(`^[A-Z]+ /`)
)

// Declared lists the variables, metrics and routes that the program's source
// declares. A running service would not show them all: it hides a metric until
// that has a series. Tests, tools and mere mentions of a name do not count.
func Declared(repository fs.FS) (lines []string, err error) {
	err = fs.WalkDir(repository, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || slices.Contains([]string{".git", "deploy", "docs", "internal/dev"}, path)):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(repository, path)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			lines = append(lines, declaredBy(node)...)
		}
		return nil
	})
	return lines, err
}

func declaredBy(node ast.Node) (lines []string) {
	switch node := node.(type) {
	case *ast.Field:
		if node.Tag != nil {
			if name, _, _ := strings.Cut(reflect.StructTag(literal(node.Tag)).Get("env"), ","); variableName.MatchString(name) {
				return []string{"variable " + name}
			}
		}
	case *ast.ValueSpec:
		if lastName(node.Type) == "credential" {
			for _, value := range node.Values {
				lines = append(lines, "variable "+literal(value), "variable "+literal(value)+"_FILE")
			}
		}
	case *ast.CallExpr:
		if len(node.Args) > 0 {
			return declaredByCall(lastName(node.Fun), literal(node.Args[0]), node.Args[1:])
		}
	}
	return lines
}

func declaredByCall(function, name string, rest []ast.Expr) (lines []string) {
	switch function {
	case "Getenv", "LookupEnv":
		if variableName.MatchString(name) {
			return []string{"variable " + name}
		}
	case "Handle", "HandleFunc":
		if routePattern.MatchString(name) && !strings.Contains(name, " /assets/") {
			return []string{"route " + name}
		}
	case "counter", "gauge", "histogram":
		if metricName.MatchString(name) && len(rest) > 0 {
			lines = []string{"metric " + name + " " + function}
			for _, argument := range rest[1:] { // after the help text
				if label := literal(argument); label != "" {
					lines = append(lines, "metric "+name+"{"+label+"}")
				}
			}
		}
	}
	return lines
}

// literal returns the text of a string literal, and "" for anything else.
func literal(expression ast.Expr) string {
	if basic, ok := expression.(*ast.BasicLit); ok {
		text, _ := strconv.Unquote(basic.Value)
		return text
	}
	return ""
}

func lastName(expression ast.Expr) string {
	switch e := expression.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}
