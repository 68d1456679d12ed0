package ownership

import (
	"cmp"
	"maps"
	"slices"
)

// clearGain is the least share of a book's cost, or of its replica's load, that is worth a move.
const clearGain = 0.1

// assign returns each book's owner. A book stays with its holder unless moving
// it clearly evens the load. It then has no owner for one round, in which the
// holder saves it and lets go.
//
// The next round remembers no plan, so each move is judged by what that round will
// make of it. Every one lowers the unevenness, so books cannot go round in circles.
func assign(offers map[string]offer) (owners map[string]string) {
	g := newGroup(offers)
	owners = g.fill(g.holders)
	outcome := owners
	for {
		book, to := g.bestMove(outcome, owners)
		if book == "" {
			return owners
		}
		trial := maps.Clone(owners)
		if g.holders[book] == "" {
			trial[book] = to
		} else {
			delete(trial, book)
		}
		next := g.fill(trial)
		stopsInVain := slices.ContainsFunc(g.books, func(book string) bool { return trial[book] == "" && next[book] == g.holders[book] })
		if stopsInVain || g.unevenness(next) >= g.unevenness(outcome) {
			return owners
		}
		owners, outcome = trial, next
	}
}

// group is what the offers say, book by book.
type group struct {
	// books are in the order in which free ones are placed: those with least choice, and then the dearest.
	books      []string
	members    []string
	candidates map[string][]string
	holders    map[string]string
	costs      map[string]float64
	medianCost float64
}

func newGroup(offers map[string]offer) *group {
	g := &group{members: slices.Sorted(maps.Keys(offers)), candidates: map[string][]string{}, holders: map[string]string{}, costs: map[string]float64{}}
	for _, id := range g.members {
		o := offers[id]
		for place, book := range o.Books {
			g.candidates[book] = append(g.candidates[book], id)
			// One that dropped out of the group may not know that it has a successor.
			if slices.Contains(o.Held, book) && (g.holders[book] == "" || o.Member == id) {
				g.holders[book] = id
			}
			// The highest figure counts, so that a book costs the same whoever holds it.
			if len(o.Costs) == len(o.Books) && o.Costs[place] >= 0 {
				g.costs[book] = max(g.costs[book], o.Costs[place])
			}
		}
	}
	g.completeCosts()
	g.books = slices.SortedFunc(maps.Keys(g.candidates), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(g.candidates[a]), len(g.candidates[b])), cmp.Compare(g.costs[b], g.costs[a]), cmp.Compare(a, b))
	})
	return g
}

// completeCosts gives the mean to books whose cost no member knows, and finds the median.
func (g *group) completeCosts() {
	known := slices.DeleteFunc(slices.Sorted(maps.Values(g.costs)), func(cost float64) bool { return cost == 0 })
	if len(known) == 0 {
		known = []float64{1}
	}
	g.medianCost = known[len(known)/2]
	var mean float64
	for _, cost := range known {
		mean += cost / float64(len(known))
	}
	for book := range g.candidates {
		if _, isKnown := g.costs[book]; !isKnown {
			g.costs[book] = mean
		}
	}
}

func (g *group) loads(owners map[string]string) map[string]float64 {
	loads := map[string]float64{}
	for _, book := range g.books {
		loads[owners[book]] += g.costs[book]
	}
	return loads
}

// unevenness is the sum of the squared loads.
func (g *group) unevenness(owners map[string]string) (sum float64) {
	loads := g.loads(owners)
	for _, id := range g.members {
		sum += loads[id] * loads[id]
	}
	return sum
}

func (g *group) leastLoaded(book string, loads map[string]float64) string {
	return slices.MinFunc(g.candidates[book], func(a, b string) int { return cmp.Compare(loads[a], loads[b]) })
}

// fill gives each book without an owner to the least loaded. Those that cost nothing are spread by their number.
func (g *group) fill(owners map[string]string) map[string]string {
	owners = maps.Clone(owners)
	loads, costless := g.loads(owners), map[string]float64{}
	for book, id := range owners {
		if g.costs[book] == 0 {
			costless[id]++
		}
	}
	for _, book := range g.books {
		switch {
		case owners[book] != "":
		case g.costs[book] == 0:
			owners[book] = slices.MinFunc(g.candidates[book], func(a, b string) int {
				return cmp.Or(cmp.Compare(costless[a], costless[b]), cmp.Compare(loads[a], loads[b]))
			})
			costless[owners[book]]++
		default:
			owners[book] = g.leastLoaded(book, loads)
			loads[owners[book]] += g.costs[book]
		}
	}
	return owners
}

// bestMove returns, of the movable books, the one that evens the load most, or none if no gain is clear.
// Those that nobody holds come first, as moving them stops nothing.
func (g *group) bestMove(owners, movable map[string]string) (best, to string) {
	loads := g.loads(owners)
	for _, isHeld := range []bool{false, true} {
		var most float64
		for _, book := range g.books {
			if movable[book] == "" || isHeld != (g.holders[book] != "") {
				continue
			}
			cost, load, taker := g.costs[book], loads[owners[book]], g.leastLoaded(book, loads)
			excess := load - loads[taker] - cost
			// The busier of the two is relieved by this. Half of an ordinary book always counts, so like books end up even.
			relief := min(cost, excess)
			if relief >= max(clearGain*cost, min(clearGain*load, g.medianCost/2)) && cost*excess > most {
				best, to, most = book, taker, cost*excess
			}
		}
		if best != "" {
			break
		}
	}
	return best, to
}
