package ownership

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segmentio/kafka-go"
)

// rebalance assigns until every book is held, and returns the owners and the rounds that it took.
func rebalance(t *testing.T, offers map[string]offer) (owners map[string]string, rounds int) {
	t.Helper()
	for rounds = 1; rounds < 10; rounds++ {
		owners = assign(offers)
		isComplete := true
		for id, o := range offers {
			for _, book := range o.Held {
				if owner := owners[book]; owner != "" && owner != id {
					t.Fatalf("%s went to %s while %s held it", book, owner, id)
				}
			}
			o.Held = slices.DeleteFunc(slices.Clone(o.Books), func(book string) bool { return owners[book] != id })
			offers[id] = o
			isComplete = isComplete && !slices.ContainsFunc(o.Books, func(book string) bool { return owners[book] == "" })
		}
		if isComplete {
			return owners, rounds
		}
	}
	t.Fatalf("the assignment does not settle: %v", offers)
	return nil, 0
}

func names(count int) (books []string) {
	for i := range count {
		books = append(books, fmt.Sprint("book", i))
	}
	return books
}

func TestBooksAreEvenAndAsFewAsPossibleMove(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		books, offers := names(1+random.IntN(30)), map[string]offer{}
		costs := slices.Repeat([]float64{random.Float64()}, len(books))
		var before map[string]string
		for step := range 12 {
			ids, wantMoved := slices.Sorted(maps.Keys(offers)), 0
			if len(ids) > 1 && random.IntN(3) == 0 {
				leaver := ids[random.IntN(len(ids))]
				wantMoved = len(offers[leaver].Held)
				delete(offers, leaver)
			} else {
				id := fmt.Sprint(random.IntN(100), "-", step)
				offers[id] = offer{Books: books, Member: id, Costs: costs[:random.IntN(2)*len(costs)]}
				wantMoved = len(books) / len(offers)
			}
			owners, rounds := rebalance(t, offers)
			moved := 0
			for book, owner := range owners {
				if before[book] != owner {
					moved++
				}
			}
			if moved != wantMoved || rounds > 2 {
				t.Fatalf("%d books moved in %d rounds, want %d: from %v to %v", moved, rounds, wantMoved, before, owners)
			}
			for id, o := range offers {
				if least := len(books) / len(offers); len(o.Held) < least || len(o.Held) > least+1 {
					t.Fatalf("%s has %d of %d books among %d replicas", id, len(o.Held), len(books), len(offers))
				}
			}
			before = owners
		}
	}
}

func TestABookGoesOnlyToAReplicaThatKnowsIt(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		offers := map[string]offer{}
		for _, id := range []string{"a", "b", "c", "d"} {
			offers[id] = offer{Books: slices.DeleteFunc(names(12), func(string) bool { return random.IntN(2) == 0 }), Member: id}
			owners, _ := rebalance(t, offers)
			for book, owner := range owners {
				if !slices.Contains(offers[owner].Books, book) {
					t.Fatalf("%s does not know %s", owner, book)
				}
			}
			if again := assign(offers); !maps.Equal(again, owners) {
				t.Fatalf("with no change the owners went from %v to %v", owners, again)
			}
		}
	}
}

func TestAReplicaThatDroppedOutYieldsToItsSuccessor(t *testing.T) {
	books := []string{"book"}
	for sleeper, successor := range map[string]string{"a": "b", "b": "a"} {
		owners := assign(map[string]offer{sleeper: {books, books, "its former ID", nil}, successor: {books, books, successor, nil}})
		if owners["book"] != successor {
			t.Errorf("the owners are %v, want %s", owners, successor)
		}
	}
}

func TestDeploymentsOnOtherTopicsShareNothing(t *testing.T) {
	data := []byte(`{"books":["book"]}`)
	got := balancer{}.AssignGroups([]kafka.GroupMember{
		{ID: "a", Topics: []string{"live"}, UserData: data}, {ID: "b", Topics: []string{"trial"}, UserData: data},
	}, nil)
	if len(got["a"]["live"]) != 1 || len(got["b"]["trial"]) != 1 {
		t.Errorf("got %v, want the book for both", got)
	}
}

func TestUnlikeBooksSettleEvenlyAndStay(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 150 {
		books, offers := names(1+random.IntN(20)), map[string]offer{}
		costs := make([]float64, len(books))
		for i := range costs {
			costs[i] = float64(min(1, random.IntN(6))) * math.Exp(random.NormFloat64())
		}
		var before map[string]string
		for step := range 8 {
			if ids := slices.Sorted(maps.Keys(offers)); len(ids) > 1 && random.IntN(3) == 0 {
				delete(offers, ids[random.IntN(len(ids))])
			} else {
				id := fmt.Sprint(random.IntN(100), "-", step)
				offers[id] = offer{Books: books, Member: id, Costs: costs}
			}
			owners, _ := rebalance(t, offers)
			if again := assign(offers); !maps.Equal(again, owners) {
				t.Fatalf("with no change the owners went from %v to %v", owners, again)
			}
			loads, least := map[string]float64{}, math.Inf(1)
			for i, book := range books {
				loads[owners[book]] += costs[i]
			}
			for id := range offers {
				least = min(least, loads[id])
			}
			for i, book := range books {
				if _, stayed := offers[before[book]]; stayed && costs[i] == 0 && owners[book] != before[book] {
					t.Fatalf("%s costs nothing, and moved", book)
				}
				if load := loads[owners[book]]; max(load-costs[i], least+costs[i]) < 0.89*load {
					t.Fatalf("moving %s, at %g, would take over a tenth off its owner: %v", book, costs[i], loads)
				}
			}
			before = owners
		}
	}
}

func TestWhoOwnsUnlikeBooks(t *testing.T) {
	books := []string{"p", "q", "r", "s"}
	for name, c := range map[string]struct {
		costs            []float64
		heldByA, heldByB []string
		want             string
	}{
		"a dear book is alone":         {[]float64{1, 9, 2, 3}, nil, nil, "babb"},
		"one move and not three":       {[]float64{1, 3, 1, 1}, books, nil, "abaa"},
		"a slight gain moves nothing":  {[]float64{10, 10, 0.2, 19.5}, books[:3], books[3:], "aaab"},
		"totals are spread":            {[]float64{0, 0, 1, 9}, nil, nil, "baba"},
		"an unknown cost is the mean":  {[]float64{math.NaN(), 1, 1, 10}, nil, nil, "bbba"},
		"too few costs count for none": {[]float64{9}, nil, nil, "abab"},
	} {
		// Only one of the two has costs, as in a rolling update.
		a := New(Options{Books: books, Costs: func() []float64 { return c.costs }}).offer()
		a.Held = c.heldByA
		owners, _ := rebalance(t, map[string]offer{"a": a, "b": {Books: books, Held: c.heldByB}})
		if got := owners["p"] + owners["q"] + owners["r"] + owners["s"]; got != c.want {
			t.Errorf("%s: the owners are %s, want %s", name, got, c.want)
		}
	}
}
