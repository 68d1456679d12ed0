package check

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"sigs.k8s.io/yaml"
)

const password, token = "sesame", "ticket"

// pod is the real program, with a release's variables and files, in a folder
// that stands for its container.
type pod struct {
	root string
	env  map[string]string
}

func TestEveryReleaseBecomesReady(t *testing.T) {
	for name, args := range valueSets(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A process that may not use the group is ready too, but alone.
			if scrape, ok := startPod(t, render(t, args...)).get("/metrics"); !ok || strings.Contains(scrape, "\nintraval_rebalances_total 0\n") {
				t.Error("the pod has not joined its group")
			}
		})
	}
}

// startPod returns once the three probes pass.
func startPod(t *testing.T, r *release) *pod {
	t.Helper()
	p := &pod{root: t.TempDir(), env: map[string]string{}}
	mounted := regexp.MustCompile(`(^|,)/`)
	for _, variable := range r.container().Env {
		p.env[variable.Name] = mounted.ReplaceAllString(variable.Value, "${1}"+p.root+"/")
		if strings.HasSuffix(variable.Name, "_ADDR") {
			p.env[variable.Name] = freeAddress(t)
		}
	}
	certificate, key := selfSigned(t, cmp.Or(p.env["INTRAVAL_TLS_SERVER_NAME"], "localhost"))
	p.mount(t, r, map[string]string{
		"ca.crt": certificate, "tls.crt": certificate, "user.crt": certificate, "tls.key": key, "user.key": key,
		"username": "trader", "password": password, "token": token, "client-id": "trader", "client-secret": password,
	})
	p.replaceOutsiders(t, certificate, key)
	p.env["INTRAVAL_BROKERS"] = p.startBroker(t, r, certificate, key)

	var log bytes.Buffer
	command := exec.Command(intraval, r.container().Args...)
	command.Stderr = &log
	for name, value := range p.env {
		command.Env = append(command.Env, name+"="+value)
	}
	must(t, command.Start())
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = command.Wait() // the log tells why
	}()
	t.Cleanup(func() {
		_ = command.Process.Kill() // it may have exited
		if <-exited; t.Failed() {
			t.Log(&log)
		}
	})
	deadline := time.After(time.Minute)
	for _, probe := range r.probes() {
		for body, ok := p.get(probe.HTTPGet.Path); !ok; body, ok = p.get(probe.HTTPGet.Path) {
			select {
			case <-exited:
				t.Fatal("the program exited")
			case <-deadline:
				t.Fatalf("%s: %s", probe.HTTPGet.Path, body)
			case <-time.After(50 * time.Millisecond):
			}
		}
	}
	return p
}

// mount writes the volumes. What the release does not bring holds a generated book, or a secret by its key.
func (p *pod) mount(t *testing.T, r *release, secrets map[string]string) {
	t.Helper()
	for _, mount := range r.container().VolumeMounts {
		folder := filepath.Join(p.root, mount.MountPath)
		switch volume := r.volume(mount.Name); {
		case volume.EmptyDir != nil:
			must(t, os.MkdirAll(folder, 0o700))
		case volume.Projected != nil:
			for _, source := range volume.Projected.Sources {
				if source.ServiceAccountToken != nil {
					write(t, filepath.Join(folder, source.ServiceAccountToken.Path), token)
					continue
				}
				for _, item := range source.Secret.Items {
					write(t, filepath.Join(folder, item.Path), secrets[item.Key])
				}
			}
		case volume.ConfigMap != nil && r.configMaps[volume.ConfigMap.Name] != nil:
			for name, content := range r.configMaps[volume.ConfigMap.Name].Data {
				write(t, filepath.Join(folder, name), content)
			}
			for name, content := range r.configMaps[volume.ConfigMap.Name].BinaryData {
				write(t, filepath.Join(folder, name), string(content))
			}
		default:
			run(t, intraval, "generate", "--contracts", "50", "--out", folder)
		}
	}
}

// startBroker starts one that demands the pod's kind of login, and grants a KafkaUser only its ACLs.
func (p *pod) startBroker(t *testing.T, r *release, certificate, key string) (address string) {
	t.Helper()
	topics := []string{p.env["INTRAVAL_TICKS_TOPIC"]}
	if path := p.env["INTRAVAL_FEEDS"]; path != "" {
		var feeds []struct{ Topic string }
		must(t, yaml.Unmarshal([]byte(read(t, path)), &feeds))
		topics = nil
		for _, feed := range feeds {
			topics = append(topics, feed.Topic)
		}
	}
	for _, topic := range r.topics {
		topics = append(topics, topic.Spec.TopicName)
	}
	options := []kfake.Opt{kfake.NumBrokers(1), kfake.SeedTopics(1, topics...)}
	if p.env["INTRAVAL_TLS"] != "" {
		pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
		must(t, err)
		settings := &tls.Config{Certificates: []tls.Certificate{pair}}
		if p.env["INTRAVAL_TLS_CERT_FILE"] != "" {
			settings.ClientAuth = tls.RequireAnyClientCert
		}
		options = append(options, kfake.TLS(settings))
	}
	mechanism := p.env["INTRAVAL_SASL_MECHANISM"]
	wanted, isToken := tokenBeginnings[mechanism]
	switch {
	case isToken:
	case mechanism != "" && r.user != nil:
		options = append(options, kfake.EnableSASL(), kfake.EnableACLs(), kfake.User(mechanism, r.user.Metadata.Name, password, r.user.acls(t)...))
	case mechanism != "":
		options = append(options, kfake.EnableSASL(), kfake.Superuser(mechanism, "trader", password))
	}
	broker, err := kfake.NewCluster(options...)
	must(t, err)
	t.Cleanup(broker.Close)
	if isToken {
		demandToken(t, broker, wanted)
	}
	return broker.ListenAddrs()[0]
}

func (u *kafkaUser) acls(t *testing.T) (acls []kfake.ACL) {
	t.Helper()
	for _, rule := range u.Spec.Authorization.ACLs {
		resource, err := kmsg.ParseACLResourceType(rule.Resource.Type)
		must(t, err)
		for _, name := range rule.Operations {
			operation, err := kmsg.ParseACLOperation(name)
			must(t, err)
			acls = append(acls, kfake.ACL{
				Resource: resource, Name: rule.Resource.Name, Pattern: kmsg.ACLResourcePatternTypeLiteral, Operation: operation, Allow: true,
			})
		}
	}
	return acls
}

func (p *pod) get(route string) (body string, ok bool) {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.Get("http://" + p.env["INTRAVAL_HTTP_ADDR"] + route)
	if err != nil {
		return err.Error(), false
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return string(content), err == nil && response.StatusCode == http.StatusOK
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// selfSigned returns, in PEM, a certificate that serves for the CA, the broker and the client.
func selfSigned(t *testing.T, name string) (certificate, key string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), DNSNames: []string{name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}
