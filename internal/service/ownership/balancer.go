package ownership

import (
	"encoding/json"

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
	// Costs are those of Books, negative where unknown. An older release sends none.
	Costs []float64 `json:"costs,omitempty"`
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
