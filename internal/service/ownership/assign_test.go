package ownership

import (
	"fmt"
	"maps"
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
		var before map[string]string
		for step := range 12 {
			ids, wantMoved := slices.Sorted(maps.Keys(offers)), 0
			if len(ids) > 1 && random.IntN(3) == 0 {
				leaver := ids[random.IntN(len(ids))]
				wantMoved = len(offers[leaver].Held)
				delete(offers, leaver)
			} else {
				id := fmt.Sprint(random.IntN(100), "-", step)
				offers[id] = offer{Books: books, Member: id}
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
		owners := assign(map[string]offer{sleeper: {books, books, "its former ID"}, successor: {books, books, successor}})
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
