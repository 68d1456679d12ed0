package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caarlos0/env/v11"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/intraval/intraval/valuation"
)

// Env holds the settings that come from environment variables.
type Env struct {
	Brokers []string `env:"INTRAVAL_BROKERS" envDefault:"localhost:9092"`
	// Books lists book files, or folders of them. Only the service needs it.
	Books []string `env:"INTRAVAL_BOOKS"`
	Group string   `env:"INTRAVAL_GROUP" envDefault:"intraval"`

	TicksTopic       string `env:"INTRAVAL_TICKS_TOPIC" envDefault:"market.ticks"`
	LiabilitiesTopic string `env:"INTRAVAL_LIABILITIES_TOPIC" envDefault:"intraval.liabilities"`
	DeltasTopic      string `env:"INTRAVAL_DELTAS_TOPIC" envDefault:"intraval.deltas"`
	SCRTopic         string `env:"INTRAVAL_SCR_TOPIC" envDefault:"intraval.scr"`
	RejectedTopic    string `env:"INTRAVAL_REJECTED_TOPIC" envDefault:"intraval.rejected"`
	StateTopic       string `env:"INTRAVAL_STATE_TOPIC" envDefault:"intraval.state"`
	// PartsTopic carries a total's questions and its parts' answers. It is empty if
	// the variable is unset and another topic has the default name.
	PartsTopic string `env:"INTRAVAL_PARTS_TOPIC" envDefault:"intraval.parts"`
	// CreateTopics lets the service create its own topics, never the ticks topic.
	CreateTopics bool `env:"INTRAVAL_CREATE_TOPICS" envDefault:"true"`

	// Feeds come from the file that INTRAVAL_FEEDS names, and take the place of TicksTopic.
	Feeds []Feed `env:"-"`
	// SchemaRegistry comes from the INTRAVAL_SCHEMA_REGISTRY variables, or is nil.
	SchemaRegistry *SchemaRegistry `env:"-"`

	// RequestTimeout bounds the wait for a broker's answer, and SessionTimeout is how
	// long a silent replica keeps its books. Zero means the default.
	RequestTimeout time.Duration `env:"INTRAVAL_REQUEST_TIMEOUT"`
	SessionTimeout time.Duration `env:"INTRAVAL_SESSION_TIMEOUT"`

	// TLS and SASL secure the connections to the brokers, or are nil. They come
	// from the INTRAVAL_TLS, INTRAVAL_SASL and INTRAVAL_OAUTH variables, and print no secret.
	TLS  *tls.Config    `env:"-"`
	SASL sasl.Mechanism `env:"-"`

	// MinInterval is the shortest time between two of a book's messages on one topic.
	MinInterval time.Duration `env:"INTRAVAL_MIN_INTERVAL" envDefault:"10ms"`

	HTTPAddr string `env:"INTRAVAL_HTTP_ADDR" envDefault:":8080"`
	Kernel   string `env:"INTRAVAL_KERNEL" envDefault:"auto"`

	// PageAddr is where the live page is served, or empty for nowhere.
	PageAddr string `env:"INTRAVAL_PAGE_ADDR"`
	// PageToken reads INTRAVAL_PAGE_TOKEN, or the file that INTRAVAL_PAGE_TOKEN_FILE
	// names, afresh at each call. It is nil if neither is set or the page is off.
	PageToken func() (string, error) `env:"-"`

	LogLevel  slog.Level `env:"INTRAVAL_LOG_LEVEL" envDefault:"info"`
	LogFormat string     `env:"INTRAVAL_LOG_FORMAT" envDefault:"text"` // or json
}

// LoadEnv reads and checks the environment. An empty variable counts as unset.
func LoadEnv() (Env, error) {
	settings, err := env.ParseAs[Env]()
	if err != nil {
		return Env{}, nameVariable(err)
	}
	settings.Brokers = withoutBlanks(settings.Brokers)
	settings.Books = withoutBlanks(settings.Books)
	var tlsErr, saslErr, registryErr error
	settings.TLS, tlsErr = loadTLS()
	settings.SASL, saslErr = loadSASL(settings.Brokers)
	settings.SchemaRegistry, registryErr = loadSchemaRegistry()
	feedsErr := settings.loadFeeds()
	topicsErr := settings.checkTopics()
	if err := errors.Join(settings.checkBrokers(), tlsErr, saslErr, registryErr, feedsErr, topicsErr, settings.loadPage(), settings.checkRest()); err != nil {
		return Env{}, err
	}
	return settings, nil
}

// Kernel reads and checks INTRAVAL_KERNEL alone, for the commands that need no
// broker. The result suits valuation.Options.
func Kernel() (string, error) {
	settings, err := env.ParseAs[struct {
		Kernel string `env:"INTRAVAL_KERNEL" envDefault:"auto"`
	}]()
	if err != nil {
		return "", err
	}
	return settings.Kernel, checkKernel(settings.Kernel)
}

func checkKernel(setting string) error {
	if _, err := valuation.ResolveKernel(setting); err != nil {
		return fmt.Errorf("INTRAVAL_KERNEL: %w", err)
	}
	return nil
}

// nameVariable rewrites a parsing error, which names a Go field, to name its variable.
func nameVariable(err error) error {
	if failure, ok := errors.AsType[env.ParseError](err); ok {
		if field, ok := reflect.TypeFor[Env]().FieldByName(failure.Name); ok {
			return fmt.Errorf("%s: %w", field.Tag.Get("env"), failure.Err)
		}
	}
	return err
}

func withoutBlanks(list []string) []string {
	for i := range list {
		list[i] = strings.TrimSpace(list[i])
	}
	return slices.DeleteFunc(list, func(item string) bool { return item == "" })
}

func (e Env) checkBrokers() error {
	if len(e.Brokers) == 0 {
		return errors.New("INTRAVAL_BROKERS names no broker")
	}
	for _, broker := range e.Brokers {
		if !isHostAndPort(broker) {
			return fmt.Errorf("INTRAVAL_BROKERS: %q is not of the form host:port", broker)
		}
	}
	return nil
}

func isHostAndPort(address string) bool {
	_, port, splitErr := net.SplitHostPort(address)
	_, portErr := strconv.ParseUint(port, 10, 16)
	return splitErr == nil && portErr == nil
}

const partsVariable = "INTRAVAL_PARTS_TOPIC"

var legalTopicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

// checkTopics also refuses a topic with two uses: were rejected ticks sent to
// the ticks topic, they would go round for ever.
func (e *Env) checkTopics() error {
	usedBy := map[string]string{}
	ticksVariable := "INTRAVAL_TICKS_TOPIC"
	if len(e.Feeds) > 0 {
		ticksVariable = "INTRAVAL_FEEDS"
	}
	type use struct{ variable, name string }
	var uses []use
	for _, feed := range e.TickFeeds() {
		uses = append(uses, use{ticksVariable, feed.Topic})
	}
	for _, topic := range append(uses, []use{
		{"INTRAVAL_LIABILITIES_TOPIC", e.LiabilitiesTopic},
		{"INTRAVAL_DELTAS_TOPIC", e.DeltasTopic},
		{"INTRAVAL_SCR_TOPIC", e.SCRTopic},
		{"INTRAVAL_REJECTED_TOPIC", e.RejectedTopic},
		{"INTRAVAL_STATE_TOPIC", e.StateTopic},
		{partsVariable, e.PartsTopic},
	}...) {
		if !legalTopicName.MatchString(topic.name) {
			return fmt.Errorf("%s: %q is not a topic name; use letters, digits, '.', '_' and '-'", topic.variable, topic.name)
		}
		if other, used := usedBy[topic.name]; used {
			if topic.variable == partsVariable && os.Getenv(partsVariable) == "" {
				e.PartsTopic = "" // only totals need it, so a deployment without one still starts
				continue
			}
			return fmt.Errorf("%s and %s both name the topic %q", other, topic.variable, topic.name)
		}
		usedBy[topic.name] = topic.variable
	}
	return nil
}

const pageToken credential = "INTRAVAL_PAGE_TOKEN"

// loadPage sets PageToken, and refuses a page that other machines could read without one.
func (e *Env) loadPage() error {
	host, _, _ := net.SplitHostPort(e.PageAddr)
	switch {
	case e.PageAddr == "":
		return nil
	case !isHostAndPort(e.PageAddr):
		return fmt.Errorf("INTRAVAL_PAGE_ADDR: %q is not of the form host:port or :port", e.PageAddr)
	case pageToken.isSet():
		e.PageToken = pageToken.read
		_, err := e.PageToken()
		return err
	case host != "localhost" && !net.ParseIP(host).IsLoopback():
		return fmt.Errorf("INTRAVAL_PAGE_ADDR: %q is not a loopback address, and the page shows positions: set %s or %[2]s_FILE", e.PageAddr, pageToken)
	}
	return nil
}

func (e Env) checkRest() error {
	switch {
	case !isHostAndPort(e.HTTPAddr):
		return fmt.Errorf("INTRAVAL_HTTP_ADDR: %q is not of the form host:port or :port", e.HTTPAddr)
	case e.MinInterval < 0 || e.MinInterval > 5*time.Second:
		return fmt.Errorf("INTRAVAL_MIN_INTERVAL: %v is not from 0 to 5s, the time between heartbeats", e.MinInterval)
	case e.RequestTimeout != 0 && (e.RequestTimeout < time.Second || e.RequestTimeout > 5*time.Minute):
		return fmt.Errorf("INTRAVAL_REQUEST_TIMEOUT: %v is not from 1s to 5m", e.RequestTimeout)
	case e.SessionTimeout != 0 && (e.SessionTimeout < 2*time.Second || e.SessionTimeout > 30*time.Minute):
		return fmt.Errorf("INTRAVAL_SESSION_TIMEOUT: %v is not from 2s to 30m", e.SessionTimeout)
	case e.LogFormat != "text" && e.LogFormat != "json":
		return fmt.Errorf("INTRAVAL_LOG_FORMAT: %q is neither text nor json", e.LogFormat)
	}
	return checkKernel(e.Kernel)
}
