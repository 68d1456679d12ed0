package validation

import "github.com/intraval/intraval/valuation/internal/challenger"

type namedMethod struct {
	name     string
	estimate challenger.Method
}

var challengers = []namedMethod{}

// Methods lists the names of all methods, the surrogate first.
func Methods() []string {
	names := []string{surrogateName}
	for _, c := range challengers {
		names = append(names, c.name)
	}
	return names
}
