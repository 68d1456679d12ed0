package cluster_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

// No name is looked up, so that AWS's SDK cannot reach AWS whatever a test sets.
func TestMain(m *testing.M) {
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.New("the tests keep to loopback")
	}}
	m.Run()
}

// tokenBroker plays OAUTHBEARER, which the embedded broker lacks. The drills have Apache Kafka's own.
type tokenBroker struct {
	address string

	mutex    sync.Mutex
	last     string // the client's message
	refusing bool
}

func startTokenBroker(t *testing.T, lifetime time.Duration) *tokenBroker {
	broker := must(kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, topic)))
	t.Cleanup(broker.Close)
	b := &tokenBroker{address: broker.ListenAddrs()[0]}
	broker.ControlKey(int16(kmsg.SASLHandshake), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLHandshakeResponse)
		if request.(*kmsg.SASLHandshakeRequest).Mechanism != "OAUTHBEARER" {
			response.ErrorCode = kerr.UnsupportedSaslMechanism.Code
		}
		return response, nil, true
	})
	broker.ControlKey(int16(kmsg.SASLAuthenticate), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		b.mutex.Lock()
		defer b.mutex.Unlock()
		sent := string(request.(*kmsg.SASLAuthenticateRequest).SASLAuthBytes)
		b.last = sent
		response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		if response.SessionLifetimeMillis = lifetime.Milliseconds(); b.refusing {
			response.ErrorCode, response.ErrorMessage = kerr.SaslAuthenticationFailed.Code, &sent
		}
		return response, nil, true
	})
	return b
}

func (b *tokenBroker) setRefusing(refusing bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.refusing = refusing
}

func (b *tokenBroker) lastMessage() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.last
}

func TestLogsInWithATokenOrSaysWhyNot(t *testing.T) {
	authority := must(kafkatest.NewAuthority("ours"))
	issuer := must(kafkatest.NewIssuer(must(authority.Issue("issuer")), password, time.Hour))
	defer issuer.Close()
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/", http.StatusTemporaryRedirect)
		case "/code":
			fmt.Fprintf(w, `{"error": %q}`, password)
		default:
			fmt.Fprintf(w, `{"expires_in": %q}`, password)
		}
	}))
	defer echo.Close()
	willing, unwilling := startTokenBroker(t, 0), startTokenBroker(t, 0)
	unwilling.setRefusing(true)
	const given = "eyJ-given"
	client := func(name, value string) settings {
		return settings{
			"SASL_MECHANISM": "oauthbearer", "OAUTH_TOKEN_URL": issuer.TokenURL, "OAUTH_CA": authority.PEM,
			"OAUTH_CLIENT_ID": kafkatest.ClientID, "OAUTH_CLIENT_SECRET": password, name: value,
		}
	}
	plainClient := func(address string) settings {
		variables := client("OAUTH_CA", "")
		variables["OAUTH_TOKEN_URL"] = address
		return variables
	}
	for name, c := range map[string]struct {
		broker    *tokenBroker
		variables settings
		want      string // in the error; empty for success
	}{
		"client credentials": {willing, client("OAUTH_SCOPES", "read, write"), ""},
		"a given token":      {willing, settings{"SASL_MECHANISM": "OAUTHBEARER", "OAUTH_TOKEN": given}, ""},

		"wrong secret":          {willing, client("OAUTH_CLIENT_SECRET", password+"!"), "INTRAVAL_OAUTH_CLIENT_SECRET"},
		"wrong scope":           {willing, client("OAUTH_SCOPES", "unknown"), "INTRAVAL_OAUTH_SCOPES"},
		"unknown CA":            {willing, client("OAUTH_CA", ""), "INTRAVAL_OAUTH_CA_FILE"},
		"a redirect":            {willing, plainClient(echo.URL + "/moved"), "307"},
		"an echo for a code":    {willing, plainClient(echo.URL + "/code"), "INTRAVAL_OAUTH_TOKEN_URL"},
		"an echo for a token":   {willing, plainClient(echo.URL), "not a token"},
		"a refused grant":       {unwilling, client("OAUTH_AUDIENCE", "other"), "INTRAVAL_OAUTH_AUDIENCE"},
		"a refused given token": {unwilling, settings{"SASL_MECHANISM": "OAUTHBEARER", "OAUTH_TOKEN": given}, "INTRAVAL_OAUTH_TOKEN_FILE"},

		"no source":         {willing, settings{"SASL_MECHANISM": "OAUTHBEARER"}, "needs INTRAVAL_OAUTH_TOKEN_URL"},
		"two sources":       {willing, client("OAUTH_TOKEN", given), "gives one"},
		"no secret":         {willing, client("OAUTH_CLIENT_SECRET", ""), "INTRAVAL_OAUTH_CLIENT_SECRET"},
		"a password too":    {willing, client("SASL_PASSWORD", password), "takes no"},
		"another mechanism": {willing, client("SASL_MECHANISM", "PLAIN"), "is not OAUTHBEARER"},
		"a secret in a URL": {willing, client("OAUTH_TOKEN_URL", "https://ann:"+given+"@127.0.0.1"), "holds a user"},
		"a bad extension":   {willing, client("OAUTH_EXTENSIONS", "a=b,auth="+given), "item 2"},
		"a broken token":    {willing, settings{"SASL_MECHANISM": "OAUTHBEARER", "OAUTH_TOKEN": given + "\x01a=b"}, "not printable"},
		"a short timeout":   {willing, settings{"REQUEST_TIMEOUT": "30ms"}, "INTRAVAL_REQUEST_TIMEOUT"},
		"a short session":   {willing, settings{"SESSION_TIMEOUT": "-6s"}, "INTRAVAL_SESSION_TIMEOUT"},
	} {
		t.Run(name, func(t *testing.T) {
			env, err := loadEnv(t, c.variables)
			if err == nil {
				err = write(t, c.broker.address, env)
			}
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
			printed := fmt.Sprintf("%v %+v %#v %+v", err, env, env, env.SASL)
			if strings.Contains(printed, password) || strings.Contains(printed, "eyJ") {
				t.Errorf("a secret shows in %s", printed)
			}
		})
	}
}

func TestConnectionsMoveToANewLoginUnnoticed(t *testing.T) {
	broker := startTokenBroker(t, 100*time.Millisecond)
	path := writeFile(t, filepath.Join(t.TempDir(), "token"), "first\n")
	env := must(loadEnv(t, settings{"SASL_MECHANISM": "OAUTHBEARER", "OAUTH_TOKEN_FILE": path, "OAUTH_EXTENSIONS": "logicalCluster=lkc-1, identityPoolId=pool-1"}))
	c := cluster.NewSecure([]string{broker.address}, cluster.Security{SASL: env.SASL, RequestTimeout: time.Minute}, topic)
	defer c.Close()
	group := must(c.Dialer("member").Dial("tcp", broker.address))
	defer group.Close()
	if err := os.Rename(writeFile(t, path+".new", "second"), path); err != nil {
		t.Fatal(err)
	}

	ports, written := map[string]bool{}, int64(0)
	kafkatest.Await(t, "two renewals", func() bool {
		must(group.ReadPartitions(topic))
		if err := cluster.Write(t.Context(), c.Client, topic, kafka.Message{Value: make([]byte, 200<<10)}); err != nil { // in several writes
			t.Fatal(err)
		}
		ports[group.LocalAddr().String()], written = true, written+1
		return len(ports) == 3
	})
	offsets := must(c.Client.ListOffsets(t.Context(), &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{topic: {kafka.LastOffsetOf(0)}}}))
	if got := offsets.Topics[topic][0].LastOffset; got != written {
		t.Errorf("%d records landed of %d", got, written)
	}
	if message := broker.lastMessage(); message != "n,,\x01auth=Bearer second\x01logicalCluster=lkc-1\x01identityPoolId=pool-1\x01\x01" {
		t.Errorf("logged in with %q", message)
	}
}

// withAWS leaves the SDK nothing to find but the variables given.
func withAWS(t *testing.T, variables settings) {
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	absent := filepath.Join(t.TempDir(), "absent")
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", absent)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", absent)
	for name, value := range variables {
		t.Setenv("AWS_"+name, value)
	}
}

func TestLogsInAsAnAWSIdentity(t *testing.T) {
	const secret = "made-up-secret"
	sts := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if token := r.FormValue("WebIdentityToken"); token != "of-the-pod" {
			w.WriteHeader(http.StatusForbidden)
			fmt.Fprintf(w, `<ErrorResponse><Error><Code>AccessDenied</Code><Message>%s</Message></Error></ErrorResponse>`, token)
			return
		}
		fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>OFTHEROLE</AccessKeyId>
			<SecretAccessKey>%s</SecretAccessKey><SessionToken>session</SessionToken><Expiration>%s</Expiration>
			</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, secret, time.Now().Add(time.Hour).UTC().Format(time.RFC3339))
	}))
	defer sts.Close()
	file := func(content string) string { return writeFile(t, filepath.Join(t.TempDir(), "file"), content) }
	role := func(token string) settings {
		return settings{"REGION": "us-east-1", "ENDPOINT_URL_STS": sts.URL, "ROLE_ARN": "arn:aws:iam::111122223333:role/a", "WEB_IDENTITY_TOKEN_FILE": file(token)}
	}
	keys := settings{"REGION": "us-east-1", "ACCESS_KEY_ID": "MADEUP", "SECRET_ACCESS_KEY": secret}
	for name, c := range map[string]struct {
		aws          settings
		isRefused    bool
		signer, want string // in the token, or in the error
	}{
		"keys":              {aws: keys, signer: "MADEUP"},
		"a web identity":    {aws: role("of-the-pod"), signer: "OFTHEROLE"},
		"a refused role":    {aws: role(secret), want: "AWS answered AccessDenied"},
		"a refused login":   {aws: keys, isRefused: true, want: "kafka-cluster:Connect"},
		"no credentials":    {aws: settings{"REGION": "us-east-1"}, want: "found no credentials"},
		"a garbled process": {aws: settings{"REGION": "us-east-1", "CONFIG_FILE": file("[default]\ncredential_process = echo " + secret)}, want: "found no credentials"},
		"no region":         {want: "INTRAVAL_AWS_REGION"},
	} {
		t.Run(name, func(t *testing.T) {
			withAWS(t, c.aws)
			broker := startTokenBroker(t, 0)
			broker.setRefusing(c.isRefused)
			env, err := loadEnv(t, settings{"SASL_MECHANISM": "AWS_MSK_IAM", "TLS": "false"})
			if err == nil {
				err = write(t, broker.address, env)
			}
			if text := fmt.Sprint(err); (err == nil) != (c.want == "") || !strings.Contains(text, c.want) || strings.Contains(text, secret) || strings.Contains(text, "Bearer") {
				t.Fatalf("got %v, want %q", err, c.want)
			}
			if message := broker.lastMessage(); err == nil && !strings.HasPrefix(signedURL(message).Query().Get("X-Amz-Credential"), c.signer+"/") {
				t.Errorf("logged in with %s", signedURL(message))
			}
		})
	}
}

func signedURL(message string) *url.URL {
	token := strings.TrimSuffix(strings.TrimPrefix(message, "n,,\x01auth=Bearer "), "\x01\x01")
	return must(url.Parse(string(must(base64.RawURLEncoding.DecodeString(token)))))
}

// Nothing here connects to the broker that is named.
func TestIAMTakesTLSAndTheClustersRegion(t *testing.T) {
	withAWS(t, settings{"REGION": "us-east-1", "ACCESS_KEY_ID": "MADEUP", "SECRET_ACCESS_KEY": "made-up"})
	for setting, want := range map[string]string{"": "eu-west-2", "ap-south-1": "ap-south-1"} {
		env := must(loadEnv(t, settings{"SASL_MECHANISM": "AWS_MSK_IAM", "AWS_REGION": setting, "BROKERS": "boot-a.c1.kafka-serverless.eu-west-2.amazonaws.com:9098"}))
		_, message, err := env.SASL.Start(t.Context())
		signed := signedURL(string(must(message, err)))
		if env.TLS == nil || signed.Host != "kafka."+want+".amazonaws.com" || signed.Query().Get("Action") != "kafka-cluster:Connect" {
			t.Errorf("got TLS %v and %s", env.TLS != nil, signed)
		}
	}
}
