//go:build integration && unix

package drills

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/intraval/intraval/internal/dev/kafkatest"
)

const (
	script = "../../../deploy/kafka.sh"

	// From the first port on come three brokers, the controller, three listeners for passwords and three for tokens.
	controllerOffset = 3
	secureOffset     = 4
	oauthOffset      = 7
	portsNeeded      = 10

	password = "correct-horse-battery"
	audience = "kafka"
)

// kafkaCluster is Apache Kafka. The tests talk to it through franz-go, so that
// the product's own client does not vouch for itself.
type kafkaCluster struct {
	dir       string
	firstPort int
	authority *kafkatest.Certificate
	issuer    *kafkatest.Issuer
	processes []*process // by broker ID less one
	admin     *kadm.Client
}

func newCluster(dir string, size int) (*kafkaCluster, error) {
	if output, err := command(nil, script, "fetch").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("fetching Apache Kafka: %w\n%s", err, output)
	}
	c := &kafkaCluster{dir: dir, firstPort: freePorts(), processes: make([]*process, size)}
	if err := c.writeSecureSettings(); err != nil {
		return nil, err
	}
	client, err := c.client()
	if err != nil {
		return nil, err
	}
	c.admin = kadm.NewClient(client)
	return c, nil
}

// freePorts looks below the ports that the system hands out, so that they stay
// free while a broker is down.
func freePorts() (first int) {
	first = 20_000 + rand.IntN(10_000)
	for port := first; port < first+portsNeeded; port++ {
		if !isFree(port) {
			return freePorts()
		}
	}
	return first
}

// writeSecureSettings gives each broker two more listeners, with ACLs and SASL over TLS:
// one for passwords, and one for tokens. Clients of the first listener may do anything.
func (c *kafkaCluster) writeSecureSettings() (err error) {
	if c.authority, err = kafkatest.NewAuthority("cluster"); err != nil {
		return err
	}
	certificate, err := c.authority.Issue("broker")
	if err != nil {
		return err
	}
	if c.issuer, err = kafkatest.NewIssuer(certificate, password, 2**loginLife); err != nil {
		return err
	}
	keystore := filepath.Join(c.dir, "broker.pem")
	err = os.WriteFile(keystore, []byte(certificate.KeyPEM+certificate.PEM), 0o600)
	for i := range c.processes {
		listeners := "PLAINTEXT://" + c.addresses(0)[i] + ",SASL_SSL://" + c.addresses(secureOffset)[i] + ",OAUTH://" + c.addresses(oauthOffset)[i]
		if i == 0 {
			listeners += ",CONTROLLER://" + loopback(c.firstPort+controllerOffset)
		}
		settings := fmt.Sprintf(`listeners=%s
ssl.keystore.type=PEM
ssl.keystore.location=%s
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_stranger="%s";
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:%s
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,OAUTH:SASL_SSL
listener.name.oauth.sasl.enabled.mechanisms=OAUTHBEARER
listener.name.oauth.oauthbearer.sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="unused";
listener.name.oauth.oauthbearer.sasl.server.callback.handler.class=org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler
listener.name.oauth.oauthbearer.connections.max.reauth.ms=%d
sasl.oauthbearer.jwks.endpoint.url=%s
sasl.oauthbearer.expected.audience=%s
`, listeners, keystore, password, kafkatest.ClientID, loginLife.Milliseconds(), c.issuer.KeysURL, audience)
		err = errors.Join(err, os.WriteFile(filepath.Join(c.dir, fmt.Sprintf("%d.properties", i+1)), []byte(settings), 0o600))
	}
	return err
}

func (c *kafkaCluster) addresses(offset int) []string {
	addresses := make([]string, len(c.processes))
	for i := range addresses {
		addresses[i] = loopback(c.firstPort + offset + i)
	}
	return addresses
}

func (c *kafkaCluster) client(options ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(c.addresses(0)...), kgo.MetadataMinAge(100 * time.Millisecond), kgo.MetadataMaxAge(time.Second),
		kgo.RetryBackoffFn(func(int) time.Duration { return 200 * time.Millisecond }),
	}, options...)...)
}

// startAll starts the brokers that are not running, and waits until all serve.
func (c *kafkaCluster) startAll() (err error) {
	settings := []string{"KAFKA_DIR=" + c.dir, "KAFKA_PORT=" + strconv.Itoa(c.firstPort),
		"JDK_JAVA_OPTIONS=-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=" + c.issuer.KeysURL}
	for i, p := range c.processes {
		if p == nil || p.hasEnded() {
			if c.processes[i], err = launch(settings, script, "broker", strconv.Itoa(i+1), strconv.Itoa(len(c.processes))); err != nil {
				return err
			}
		}
	}
	hasFailed := func() bool { return slices.ContainsFunc(c.processes, (*process).hasEnded) }
	if eventually(func() bool { return hasFailed() || c.allServe() }) && !hasFailed() {
		return nil
	}
	for i, p := range c.processes {
		err = errors.Join(err, fmt.Errorf("the cluster did not start; broker %d said:\n%s", i+1, p.log()))
	}
	return err
}

func (c *kafkaCluster) allServe() bool {
	return !slices.ContainsFunc(c.addresses(0), func(address string) bool {
		client, err := c.client(kgo.SeedBrokers(address), kgo.RequestRetries(0))
		if err != nil {
			return true
		}
		defer client.Close()
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		metadata, err := kadm.NewClient(client).BrokerMetadata(ctx)
		return err != nil || len(metadata.Brokers) < len(c.processes)
	})
}

func (c *kafkaCluster) killAll() {
	for _, p := range c.processes {
		if p != nil {
			p.kill()
		}
	}
}

func (c *kafkaCluster) close() {
	c.admin.Close()
	c.issuer.Close()
	c.killAll()
}
