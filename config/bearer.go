package config

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
)

// token is what a bearer logs in with. Its expiry is zero if that is not known.
type token struct {
	value  string
	expiry time.Time
}

// bearer is the OAUTHBEARER mechanism of RFC 7628. It is a cluster.TokenLogin.
type bearer struct {
	tokens     tokenSource
	extensions string // as they are sent
	suspects   string
}

type tokenSource interface {
	token(context.Context) (token, error)
	// refused is told of a token that a broker would not have.
	refused(token)
}

func (bearer) Name() string       { return "OAUTHBEARER" }
func (b bearer) Suspects() string { return b.suspects }

var legalToken = regexp.MustCompile(`^[!-~]+$`)

func (b bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	current, err := b.tokens.token(ctx)
	if err != nil {
		return nil, nil, err
	}
	if !legalToken.MatchString(current.value) {
		return nil, nil, errors.New("the token holds a space, or a character that is not printable ASCII")
	}
	return bearerExchange{b.tokens, current}, []byte("n,,\x01auth=Bearer " + current.value + "\x01" + b.extensions + "\x01"), nil
}

// bearerExchange is a cluster.TokenExchange.
type bearerExchange struct {
	source tokenSource
	sent   token
}

func (e bearerExchange) Expiry() time.Time { return e.sent.expiry }
func (e bearerExchange) Refused()          { e.source.refused(e.sent) }

// Next acknowledges a challenge, which is always a complaint. The refusal follows.
func (bearerExchange) Next(_ context.Context, challenge []byte) (bool, []byte, error) {
	return len(challenge) == 0, []byte{1}, nil
}

const (
	// fetchLimit bounds one attempt to get a token, and fetchPause is the least time until the next.
	fetchLimit = 10 * time.Second
	fetchPause = time.Second
	// fetchPatience is how long a login waits for a new token while the old one is still good.
	fetchPatience = 500 * time.Millisecond
	// undatedLife stands in for the life of a token that comes without one.
	undatedLife = 10 * time.Minute
)

// tokenCache shares a token among all connections, and renews it from half way through
// its life. oauth2.ReuseTokenSource would drop a token that is still good when that fails.
type tokenCache struct {
	fetch func(context.Context) (token, error)
	// origin names where tokens come from, with its setting.
	origin string

	mutex   sync.Mutex
	held    token
	renewAt time.Time
	isUsed  bool // by some login
	// Of the last attempt:
	begun, ended time.Time
	fault        error
	pending      chan struct{} // nil once it has ended
}

func (c *tokenCache) token(ctx context.Context) (token, error) {
	if pending, patience := c.renewIfDue(); pending != nil {
		select {
		case <-pending:
		case <-patience:
		case <-ctx.Done():
		}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case c.isGood():
		c.isUsed = true
		return c.held, nil
	case c.fault != nil:
		return token{}, fmt.Errorf("no token from %s: %w", c.origin, c.fault)
	case c.pending != nil:
		return token{}, fmt.Errorf("no token from %s: it has not answered in time", c.origin)
	}
	return token{}, fmt.Errorf("the token from %s has expired already: check this machine's clock", c.origin)
}

func (c *tokenCache) isGood() bool {
	return c.held.value != "" && (c.held.expiry.IsZero() || time.Now().Before(c.held.expiry))
}

// renewIfDue returns the attempt to wait for, if there is one, and when to stop waiting.
func (c *tokenCache) renewIfDue() (pending <-chan struct{}, patience <-chan time.Time) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.pending == nil && !time.Now().Before(c.renewAt) && time.Since(c.ended) >= fetchPause {
		c.pending, c.begun = make(chan struct{}), time.Now()
		go c.renew()
	}
	if c.isGood() {
		patience = time.After(fetchPatience - time.Since(c.begun))
	}
	return c.pending, patience
}

// renew does not end with the login that began it: a slow answer serves the next.
func (c *tokenCache) renew() {
	ctx, cancel := context.WithTimeout(context.Background(), fetchLimit)
	defer cancel()
	fetched, err := c.fetch(ctx)

	c.mutex.Lock()
	defer c.mutex.Unlock()
	close(c.pending)
	if c.pending, c.ended, c.fault = nil, time.Now(), err; err == nil {
		life := undatedLife
		if !fetched.expiry.IsZero() {
			life = time.Until(fetched.expiry)
		}
		c.held, c.renewAt, c.isUsed = fetched, time.Now().Add(life/2), false
		time.AfterFunc(life/2, c.renewIfUsed)
	}
}

// renewIfUsed does not wait for a login to ask, and lets a cache that nobody uses come to rest.
func (c *tokenCache) renewIfUsed() {
	c.mutex.Lock()
	isUsed := c.isUsed
	c.mutex.Unlock()
	if isUsed {
		c.renewIfDue()
	}
}

// refused brings the renewal forward, for the token may be revoked or its key retired.
func (c *tokenCache) refused(t token) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if t.value == c.held.value {
		c.renewAt = time.Time{}
	}
}
