package preflight

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service/supervisor"
	"github.com/intraval/intraval/state"
)

// readLimit ends a reading that the brokers keep refusing, which a consumer would try for ever.
const readLimit = 15 * time.Second

var silent = slog.New(slog.DiscardHandler)

func (c *check) ownTopics(ctx context.Context) {
	for _, topic := range []string{c.Env.LiabilitiesTopic, c.Env.DeltasTopic, c.Env.SCRTopic} {
		c.ownTopic(ctx, topic, Warning, "a restart cannot go on from the last message")
	}
	c.ownTopic(ctx, c.Env.RejectedTopic, OK, "")
	if slices.ContainsFunc(c.Books, supervisor.IsTotal) {
		c.ownTopic(ctx, c.Env.PartsTopic, Failed, "no total can hear its parts")
	}
	if c.ownTopic(ctx, c.Env.StateTopic, Failed, "no book can start") {
		c.compaction(ctx)
		c.checkpoints(ctx)
	}
}

// ownTopic reports whether a topic that the service writes is there, and usable.
func (c *check) ownTopic(ctx context.Context, topic string, withoutRead Verdict, consequence string) bool {
	subject, client := "topic "+topic, c.Cluster.Client
	_, err := cluster.Leaders(ctx, client, topic)
	isMissing, standing := errors.Is(err, cluster.ErrNoTopic), "exists"
	switch {
	case isMissing && !c.Env.CreateTopics:
		c.Add(Failed, subject, "does not exist, and INTRAVAL_CREATE_TOPICS is false")
		return false
	case isMissing:
		err, standing = cluster.MayCreate(ctx, client, topic), "will be created"
	}
	if c.Fail(subject, err) {
		return false
	}
	switch rights, err := cluster.TopicRights(ctx, client, topic); {
	case c.Fail(subject, err):
	case !rights.Known() && isMissing:
		c.Add(OK, subject, "%s; its ACLs cannot be asked for before that", standing)
	case !rights.Known():
		c.Add(Warning, subject, "%s, but the brokers do not say whether this user may write to it", standing)
		return true
	case !rights.Allow(kafka.ACLOperationTypeWrite):
		c.Add(Failed, subject, "no ACL allows this user to Write it")
	case !rights.Allow(kafka.ACLOperationTypeRead) && withoutRead != OK:
		c.Add(withoutRead, subject, "no ACL allows this user to Read it, so %s", consequence)
	default:
		c.Add(OK, subject, "%s, and may be written", standing)
		return !isMissing
	}
	return false
}

// compaction is silent if the settings are not this user's to see, since the service does not need them.
func (c *check) compaction(ctx context.Context) {
	answer, err := c.Cluster.Client.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{Resources: []kafka.DescribeConfigRequestResource{
		{ResourceType: kafka.ResourceTypeTopic, ResourceName: c.Env.StateTopic, ConfigNames: []string{"cleanup.policy"}},
	}})
	if err != nil {
		return
	}
	for _, resource := range answer.Resources {
		for _, entry := range resource.ConfigEntries {
			if entry.ConfigName == "cleanup.policy" && entry.ConfigValue != "compact" {
				c.Add(Warning, "topic "+c.Env.StateTopic, "has cleanup.policy=%s, which lets checkpoints expire: set it to compact", entry.ConfigValue)
			}
		}
	}
}

// checkpoints takes a claim as far as it goes without writing.
func (c *check) checkpoints(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, readLimit)
	defer cancel()
	store, farEnough := state.NewStore(c.Cluster.Client, c.Env.StateTopic, silent), errors.New("only looking")
	for _, book := range c.Books {
		switch _, _, err := store.ClaimIf(ctx, book.Name, 0, func() error { return farEnough }); {
		case errors.Is(err, state.ErrNewerFormat):
			c.Fail("book "+book.Name, err)
		case !errors.Is(err, farEnough):
			c.Add(Warning, "topic "+c.Env.StateTopic, "could not be read to its end, as every start must: %v", err)
			return
		}
	}
}

func (c *check) group(ctx context.Context) {
	group := c.Env.Group
	subject := "group " + group
	rights, members, err := cluster.GroupRights(ctx, c.Cluster.Client, group)
	// A new cluster makes its topic of groups when it is first asked.
	for deadline := time.Now().Add(readLimit); isLoading(err) && time.Now().Before(deadline) && cluster.Pause(ctx, 200*time.Millisecond); {
		rights, members, err = cluster.GroupRights(ctx, c.Cluster.Client, group)
	}
	switch {
	case errors.Is(err, kafka.GroupAuthorizationFailed), err == nil && rights.Known() && !rights.Allow(kafka.ACLOperationTypeRead):
		c.Add(Warning, subject, "no ACL allows this user to Read it, so each process would run every book: have no more than one")
	case err != nil:
		c.Add(Warning, subject, "cannot be looked up: %v", err)
	default:
		c.Add(OK, subject, "has %s now", counted(members, "member"))
	}
}

func isLoading(err error) bool {
	return errors.Is(err, kafka.GroupCoordinatorNotAvailable) || errors.Is(err, kafka.GroupLoadInProgress) || errors.Is(err, kafka.NotCoordinatorForGroup)
}
