package cluster_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

const (
	topic    = "ticks"
	password = "correct horse battery"
)

// settings are variables, less their prefix.
type settings map[string]string

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func writeFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func startBroker(t *testing.T, options ...kfake.Opt) string {
	broker := must(kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.SeedTopics(1, topic))...))
	t.Cleanup(broker.Close)
	return broker.ListenAddrs()[0]
}

func loadEnv(t *testing.T, variables settings) (config.Env, error) {
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "INTRAVAL_") {
			t.Setenv(name, "")
		}
	}
	for name, value := range variables {
		t.Setenv("INTRAVAL_"+name, value)
	}
	return config.LoadEnv()
}

func write(t *testing.T, broker string, env config.Env) error {
	c := cluster.NewSecure([]string{broker}, cluster.Security{TLS: env.TLS, SASL: env.SASL}, topic)
	defer c.Close()
	if err := c.Ping(t.Context()); err != nil {
		return err
	}
	return cluster.Write(t.Context(), c.Client, topic, kafka.Message{Value: []byte("tick")})
}

func TestConnectsOrSaysWhyNot(t *testing.T) {
	authority, stranger := must(kafkatest.NewAuthority("ours")), must(kafkatest.NewAuthority("theirs"))
	server, client := must(authority.Issue("broker")), must(authority.Issue("client"))
	serverTLS := &tls.Config{Certificates: []tls.Certificate{must(tls.X509KeyPair([]byte(server.PEM), []byte(server.KeyPEM)))}}
	mutualTLS := serverTLS.Clone()
	mutualTLS.ClientAuth, mutualTLS.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	mutualTLS.ClientCAs.AppendCertsFromPEM([]byte(authority.PEM))

	open, encrypted, mutual := startBroker(t), startBroker(t, kfake.TLS(serverTLS)), startBroker(t, kfake.TLS(mutualTLS))
	guarded := startBroker(t, kfake.TLS(serverTLS), kfake.EnableSASL(), kfake.EnableACLs(),
		kfake.Superuser("PLAIN", "ann", password), kfake.Superuser("SCRAM-SHA-256", "ann", password), kfake.Superuser("SCRAM-SHA-512", "ann", password),
		kfake.User("PLAIN", "stranger", password),
		kfake.User("PLAIN", "reader", password, kfake.ACL{
			Resource: kmsg.ACLResourceTypeTopic, Name: topic, Pattern: kmsg.ACLResourcePatternTypeLiteral, Operation: kmsg.ACLOperationRead, Allow: true,
		}))
	file := func(content string) string { return writeFile(t, filepath.Join(t.TempDir(), "file"), content) }
	ca := file(authority.PEM)
	login := func(mechanism, username, password string) settings {
		return settings{"TLS_CA_FILE": ca, "SASL_MECHANISM": mechanism, "SASL_USERNAME": username, "SASL_PASSWORD": password}
	}

	for name, c := range map[string]struct {
		broker    string
		variables settings
		want      string // in the error; empty for success
	}{
		"TLS":                       {encrypted, settings{"TLS_CA_FILE": ca}, ""},
		"another server name":       {encrypted, settings{"TLS_CA": authority.PEM, "TLS_SERVER_NAME": "broker"}, ""},
		"mutual TLS from files":     {mutual, settings{"TLS_CA_FILE": ca, "TLS_CERT_FILE": file(client.PEM), "TLS_KEY_FILE": file(client.KeyPEM)}, ""},
		"mutual TLS from variables": {mutual, settings{"TLS_CA_FILE": ca, "TLS_CERT": client.PEM, "TLS_KEY": client.KeyPEM}, ""},
		"PLAIN":                     {guarded, login("PLAIN", "ann", password), ""},
		"SCRAM-SHA-256":             {guarded, login("scram-sha-256", "ann", password), ""},
		"SCRAM-SHA-512":             {guarded, login("SCRAM-SHA-512", "ann", password), ""},

		"unknown CA":            {encrypted, settings{"TLS_CA": stranger.PEM}, "unknown CA"},
		"the system's CAs":      {encrypted, settings{"TLS": "true"}, "unknown CA"},
		"wrong server name":     {encrypted, settings{"TLS_CA_FILE": ca, "TLS_SERVER_NAME": "other"}, "for another name"},
		"no TLS":                {encrypted, nil, "requires TLS"},
		"no client certificate": {mutual, settings{"TLS_CA_FILE": ca}, "client certificate"},
		"untrusted client":      {mutual, settings{"TLS_CA_FILE": ca, "TLS_CERT": stranger.PEM, "TLS_KEY": stranger.KeyPEM}, "client certificate"},
		"no login":              {guarded, settings{"TLS_CA_FILE": ca}, "requires a login"},
		"wrong PLAIN password":  {guarded, login("PLAIN", "ann", password+"!"), "wrong username or password"},
		"wrong SCRAM password":  {guarded, login("SCRAM-SHA-512", "ann", password+"!"), "wrong username or password"},
		"no rights":             {guarded, login("PLAIN", "stranger", password), "no ACL allows this user to Describe"},
		"no right to write":     {guarded, login("PLAIN", "reader", password), "no ACL allows this user to Write"},

		"contradiction":       {open, settings{"TLS": "false", "TLS_CA_FILE": ca}, "INTRAVAL_TLS is false"},
		"no CA in the file":   {open, settings{"TLS_CA_FILE": file(client.KeyPEM)}, "INTRAVAL_TLS_CA_FILE"},
		"no key":              {open, settings{"TLS_CERT": client.PEM}, "INTRAVAL_TLS_KEY_FILE"},
		"another's key":       {open, settings{"TLS_CERT": server.PEM, "TLS_KEY": client.KeyPEM}, "INTRAVAL_TLS_KEY"},
		"no mechanism":        {open, login("", "ann", password), "INTRAVAL_SASL_MECHANISM"},
		"no password":         {open, login("PLAIN", "ann", ""), "INTRAVAL_SASL_PASSWORD"},
		"forbidden character": {open, login("SCRAM-SHA-256", "ann", password+"\a"), "SCRAM forbids"},
		"password for a path": {open, settings{"SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "ann", "SASL_PASSWORD_FILE": password}, "INTRAVAL_SASL_PASSWORD_FILE"},
		"two passwords":       {open, settings{"SASL_MECHANISM": "PLAIN", "SASL_PASSWORD": password, "SASL_PASSWORD_FILE": ca}, "not both"},
	} {
		t.Run(name, func(t *testing.T) {
			env, err := loadEnv(t, c.variables)
			if err == nil {
				err = write(t, c.broker, env)
			}
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
			printed := fmt.Sprintf("%v %+v %#v", err, env, env)
			if strings.Contains(printed, password) || strings.Contains(printed, strings.Split(client.KeyPEM, "\n")[2]) {
				t.Errorf("a secret shows in %s", printed)
			}
		})
	}
}

func TestRotatedPasswordTakesEffect(t *testing.T) {
	broker := startBroker(t, kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-256", "ann", password))
	path := writeFile(t, filepath.Join(t.TempDir(), "password"), "expired\n")
	env := must(loadEnv(t, settings{"SASL_MECHANISM": "SCRAM-SHA-256", "SASL_USERNAME": "ann", "SASL_PASSWORD_FILE": path}))
	if err := write(t, broker, env); err == nil {
		t.Error("the old password was accepted")
	}
	writeFile(t, path, password+"\r\n")
	if err := write(t, broker, env); err != nil {
		t.Error(err)
	}
}
