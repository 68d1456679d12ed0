package cluster

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
)

// TokenLogin is a mechanism that logs in with a token, and not with a password.
type TokenLogin interface {
	sasl.Mechanism
	// Suspects says what may be wrong with a token that a broker refuses, with the settings.
	Suspects() string
}

// TokenExchange is the part that a TokenLogin plays in one login.
type TokenExchange interface {
	sasl.StateMachine
	// Expiry is when the token ends, or zero if that is not known.
	Expiry() time.Time
	// Refused is called if the broker would not have the token.
	Refused()
}

// credentialError is a failure to come by what a login needs. No broker is to blame.
type credentialError struct{ error }

func (e credentialError) Unwrap() error { return e.error }

// logIn returns how long the broker will honour the login, or zero for ever.
// kafka-go's own login drops that, and tells the mechanism of no refusal.
func logIn(ctx context.Context, connection net.Conn, mechanism sasl.Mechanism) (lifetime time.Duration, err error) {
	exchange, message, err := mechanism.Start(ctx)
	if err != nil {
		return 0, credentialError{err}
	}
	stop := context.AfterFunc(ctx, func() { _ = connection.SetDeadline(time.Now()) })
	defer func() {
		if !stop() {
			err = ctx.Err()
		}
	}()
	broker := protocol.NewConn(connection, ClientID)
	if err := proposeMechanism(broker, mechanism.Name()); err != nil {
		return 0, err
	}
	token, isToken := exchange.(TokenExchange)
	for isDone := false; !isDone; {
		answer, err := authenticate(broker, message)
		if err != nil {
			if isToken && is[kafka.Error](err) {
				token.Refused()
			}
			return 0, err
		}
		lifetime = time.Duration(min(answer.SessionLifetimeMs, longestLogin.Milliseconds())) * time.Millisecond
		if isDone, message, err = exchange.Next(ctx, answer.AuthBytes); err != nil {
			return 0, err
		}
	}
	if lifetime <= 0 && isToken {
		// A broker that does not say may hang up at the token's end all the same.
		lifetime = time.Until(token.Expiry())
	}
	return min(max(lifetime, 0), longestLogin), nil
}

// longestLogin keeps sums of durations from overflowing.
const longestLogin = 365 * 24 * time.Hour

func proposeMechanism(broker *protocol.Conn, name string) error {
	answer, err := broker.RoundTrip(new(apiversions.Request))
	if err != nil {
		return err
	}
	versions := map[protocol.ApiKey]int16{}
	for _, offered := range answer.(*apiversions.Response).ApiKeys {
		key := protocol.ApiKey(offered.ApiKey)
		versions[key] = key.SelectVersion(offered.MinVersion, offered.MaxVersion)
	}
	broker.SetVersions(versions)
	if answer, err = broker.RoundTrip(&saslhandshake.Request{Mechanism: name}); err != nil {
		return err
	}
	if code := answer.(*saslhandshake.Response).ErrorCode; code != 0 {
		return kafka.Error(code)
	}
	return nil
}

// authenticate leaves out the broker's own words for a refusal, which may quote what it was sent.
func authenticate(broker *protocol.Conn, message []byte) (*saslauthenticate.Response, error) {
	answer, err := broker.RoundTrip(&saslauthenticate.Request{AuthBytes: message})
	if err != nil {
		return nil, fmt.Errorf("logging in: %w", err)
	}
	response := answer.(*saslauthenticate.Response)
	if response.ErrorCode != 0 {
		return nil, kafka.Error(response.ErrorCode)
	}
	return response, nil
}
