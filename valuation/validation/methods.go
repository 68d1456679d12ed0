package validation

import (
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/challenger/later"
	"github.com/intraval/intraval/valuation/internal/challenger/learning"
	"github.com/intraval/intraval/valuation/internal/challenger/lsmc"
	"github.com/intraval/intraval/valuation/internal/challenger/spatial"
	"github.com/intraval/intraval/valuation/internal/replication"
)

type namedMethod struct {
	name     string
	estimate challenger.Method
}

var challengers = []namedMethod{
	{"paper-network", spatial.PaperNetwork},
	{"kriging", spatial.Kriging},
	{"kriging-exponential", spatial.ExponentialKriging},
	{"idw", spatial.IDW},
	{"rbf", spatial.RBF},
	{"glm", learning.GLM},
	{"tree", learning.Tree},
	{"bagging", learning.Bagging},
	{"random-forest", learning.RandomForest},
	{"mlp", learning.MLP},
	{"lsmc", lsmc.Estimate},
	{"replicating-portfolio", replication.Challenger},
	{"regress-later-network", later.Network},
	{"regress-later-polynomial", later.Polynomial},
}

// Methods lists the names of all methods, the surrogate first.
func Methods() []string {
	names := []string{surrogateName}
	for _, c := range challengers {
		names = append(names, c.name)
	}
	return names
}
