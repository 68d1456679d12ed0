package check

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// replaceOutsiders gives the pod an issuer and a registry on loopback, and made-up keys in place of an AWS role's.
func (p *pod) replaceOutsiders(t *testing.T, certificate, key string) {
	t.Helper()
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	must(t, err)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if id, secret, _ := r.BasicAuth(); id != "trader" || secret != password {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": %q}`, token)
	}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
	server.StartTLS()
	t.Cleanup(server.Close)
	for name := range p.env {
		if strings.HasSuffix(name, "_URL") {
			p.env[name] = server.URL
		}
	}
	absent := filepath.Join(p.root, "absent")
	p.env["AWS_ACCESS_KEY_ID"], p.env["AWS_SECRET_ACCESS_KEY"], p.env["AWS_EC2_METADATA_DISABLED"] = "MADEUP", password, "true"
	p.env["AWS_CONFIG_FILE"], p.env["AWS_SHARED_CREDENTIALS_FILE"] = absent, absent
}

// tokenBeginnings are by mechanism.
var tokenBeginnings = map[string]string{
	"OAUTHBEARER": token,
	"AWS_MSK_IAM": base64.RawURLEncoding.EncodeToString([]byte("https://kafka.eu-west-2.amazonaws.com/?")),
}

// demandToken plays OAUTHBEARER, which the embedded broker lacks.
func demandToken(t *testing.T, broker *kfake.Cluster, beginning string) {
	var wasShown atomic.Bool
	broker.ControlKey(int16(kmsg.SASLHandshake), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		return request.ResponseKind(), nil, true
	})
	broker.ControlKey(int16(kmsg.SASLAuthenticate), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		if strings.Contains(string(request.(*kmsg.SASLAuthenticateRequest).SASLAuthBytes), "auth=Bearer "+beginning) {
			wasShown.Store(true)
		} else {
			response.ErrorCode = kerr.SaslAuthenticationFailed.Code
		}
		return response, nil, true
	})
	t.Cleanup(func() {
		if !wasShown.Load() {
			t.Error("the pod showed no token")
		}
	})
}
