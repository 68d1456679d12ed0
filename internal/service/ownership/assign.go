package ownership

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go"
)

// offer is what a replica tells the group on joining. Releases meet in a
// rolling update, so add to its fields and change none.
type offer struct {
	// Books are all that it could run. Its assignment is a list of places in them.
	Books []string `json:"books"`
	// Held are those that it runs, or has yet to let go of.
	Held []string `json:"held"`
	// Member is the ID under which it was given them.
	Member string `json:"member"`
}

// balancer fits books into kafka-go's protocol, which only knows partitions: a
// member's share travels as partition numbers of the one topic that it names.
type balancer struct{ offer func() offer }

func (balancer) ProtocolName() string { return "intraval-books" }

func (b balancer) UserData() ([]byte, error) { return json.Marshal(b.offer()) }

func (balancer) AssignGroups(members []kafka.GroupMember, _ []kafka.Partition) kafka.GroupMemberAssignments {
	// Deployments that publish to different topics share nothing, even under one group's name.
	byTopic := map[string]map[string]offer{}
	for _, member := range members {
		var o offer
		if len(member.Topics) != 1 || json.Unmarshal(member.UserData, &o) != nil {
			continue
		}
		topic := member.Topics[0]
		if byTopic[topic] == nil {
			byTopic[topic] = map[string]offer{}
		}
		byTopic[topic][member.ID] = o
	}
	assignments := kafka.GroupMemberAssignments{}
	for topic, offers := range byTopic {
		owners := assign(offers)
		for id, o := range offers {
			var places []int
			for place, book := range o.Books {
				if owners[book] == id {
					places = append(places, place)
				}
			}
			assignments[id] = map[string][]int{topic: places}
		}
	}
	return assignments
}

// assign returns each book's owner. A book stays with its holder unless moving
// it evens the counts. It then has no owner for one round, in which the holder
// saves it and lets go.
func assign(offers map[string]offer) (owners map[string]string) {
	candidates, holders := map[string][]string{}, map[string]string{}
	for _, id := range slices.Sorted(maps.Keys(offers)) {
		o := offers[id]
		for _, book := range o.Books {
			candidates[book] = append(candidates[book], id)
			// One that dropped out of the group may not know that it has a successor.
			if slices.Contains(o.Held, book) && (holders[book] == "" || o.Member == id) {
				holders[book] = id
			}
		}
	}

	owners, counts := maps.Clone(holders), map[string]int{}
	for _, id := range owners {
		counts[id]++
	}
	leastBusy := func(book string) string {
		return slices.MinFunc(candidates[book], func(a, b string) int { return cmp.Compare(counts[a], counts[b]) })
	}
	// Free books come first, as they cost nothing to move; of those, the ones with least choice.
	books := slices.SortedFunc(maps.Keys(candidates), func(a, b string) int {
		return cmp.Or(cmp.Compare(holders[a], holders[b]), cmp.Compare(len(candidates[a]), len(candidates[b])), cmp.Compare(a, b))
	})
	for _, book := range books {
		if owners[book] == "" {
			owners[book] = leastBusy(book)
			counts[owners[book]]++
		}
	}
	for {
		moving, widest := "", 1
		for _, book := range books {
			if gap := counts[owners[book]] - counts[leastBusy(book)]; gap > widest {
				moving, widest = book, gap
			}
		}
		if moving == "" {
			break
		}
		to := leastBusy(moving)
		counts[owners[moving]]--
		counts[to]++
		owners[moving] = to
	}

	maps.DeleteFunc(owners, func(book, id string) bool { return holders[book] != "" && holders[book] != id })
	return owners
}
