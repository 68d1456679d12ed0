package kafkatest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"time"
)

// ClientID is the one client that an Issuer knows, and the subject of its tokens.
const ClientID = "hedging"

// Issuer grants signed JWTs for client credentials. Its refusals quote the secret, as a careless one's do.
type Issuer struct {
	// TokenURL is served over TLS, and KeysURL without.
	TokenURL, KeysURL string

	secret       string
	life         time.Duration
	key          *rsa.PrivateKey
	tokens, keys *httptest.Server

	mutex    sync.Mutex
	issued   []string
	issuedAt time.Time
	downtime time.Duration
	outages  int
}

// NewIssuer serves tokens of some life until it is closed.
func NewIssuer(certificate *Certificate, secret string, life time.Duration) (*Issuer, error) {
	pair, err := tls.X509KeyPair([]byte(certificate.PEM), []byte(certificate.KeyPEM))
	if err != nil {
		return nil, err
	}
	i := &Issuer{secret: secret, life: life}
	if i.key, err = rsa.GenerateKey(rand.Reader, 2048); err != nil {
		return nil, err
	}
	i.tokens = httptest.NewUnstartedServer(http.HandlerFunc(i.grant))
	i.tokens.TLS, i.tokens.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{pair}}, log.New(io.Discard, "", 0)
	i.tokens.StartTLS()
	i.keys = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"keys": [{"kty": "RSA", "kid": "only", "use": "sig", "alg": "RS256", "e": "AQAB", "n": %q}]}`, encode(i.key.N.Bytes()))
	}))
	i.TokenURL, i.KeysURL = i.tokens.URL+"/token", i.keys.URL+"/keys"
	return i, nil
}

// Close stops the servers.
func (i *Issuer) Close() {
	i.tokens.Close()
	i.keys.Close()
}

// GoDownAfterEachToken makes the issuer fail for so long after each grant.
func (i *Issuer) GoDownAfterEachToken(downtime time.Duration) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.downtime = downtime
}

// History returns the tokens so far, and how many requests found the issuer down.
func (i *Issuer) History() (issued []string, outages int) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	return i.issued, i.outages
}

func (i *Issuer) grant(w http.ResponseWriter, r *http.Request) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	id, secret, _ := r.BasicAuth()
	secret, _ = url.QueryUnescape(secret)
	status, answer := http.StatusOK, map[string]any{"error_description": "sent: " + secret + r.FormValue("client_secret")}
	switch {
	case time.Since(i.issuedAt) < i.downtime:
		i.outages++
		status = http.StatusServiceUnavailable
	case r.FormValue("scope") == "unknown":
		status, answer["error"] = http.StatusBadRequest, "invalid_scope"
	case id != ClientID || secret != i.secret || r.FormValue("grant_type") != "client_credentials":
		status, answer["error"] = http.StatusUnauthorized, "invalid_client"
	default:
		token := i.Sign(r.FormValue("audience"), i.life)
		i.issued, i.issuedAt = append(i.issued, token), time.Now()
		answer = map[string]any{"access_token": token, "token_type": "Bearer", "expires_in": int(i.life.Seconds())}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer)
}

// Sign makes a token that lasts at least so long.
func (i *Issuer) Sign(audience string, life time.Duration) string {
	now := time.Now()
	claims := fmt.Appendf(nil, `{"sub": %q, "aud": %q, "iat": %d, "exp": %d, "jti": %q}`, ClientID, audience, now.Unix(), now.Add(life).Unix()+1, rand.Text())
	signed := encode([]byte(`{"alg": "RS256", "kid": "only"}`)) + "." + encode(claims)
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, i.key, crypto.SHA256, digest[:])
	if err != nil {
		panic(err) // the key is our own
	}
	return signed + "." + encode(signature)
}

var encode = base64.RawURLEncoding.EncodeToString
