package config

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const (
	oauthToken        credential = "INTRAVAL_OAUTH_TOKEN"
	oauthClientID     credential = "INTRAVAL_OAUTH_CLIENT_ID"
	oauthClientSecret credential = "INTRAVAL_OAUTH_CLIENT_SECRET"
	oauthCA           credential = "INTRAVAL_OAUTH_CA"

	oauthTokenURL   = "INTRAVAL_OAUTH_TOKEN_URL"
	oauthScopes     = "INTRAVAL_OAUTH_SCOPES"
	oauthAudience   = "INTRAVAL_OAUTH_AUDIENCE"
	oauthExtensions = "INTRAVAL_OAUTH_EXTENSIONS"
)

// issuerSettings are those of client credentials.
var issuerSettings = []credential{oauthTokenURL, oauthClientID, oauthClientSecret, oauthCA, oauthScopes, oauthAudience}

func loadOAuth() (sasl.Mechanism, error) {
	extensions, err := loadExtensions()
	if err != nil {
		return nil, err
	}
	if oauthToken.isSet() {
		if i := slices.IndexFunc(issuerSettings, credential.isSet); i >= 0 {
			return nil, fmt.Errorf("%s is for getting tokens from an issuer, yet %s or %[2]s_FILE gives one", issuerSettings[i], oauthToken)
		}
		_, err := oauthToken.read()
		return bearer{givenToken{}, extensions, fmt.Sprintf(
			"a token that has expired, or is for another audience or cluster (%s_FILE, %s)", oauthToken, oauthExtensions)}, err
	}
	if err := checkTokenURL(os.Getenv(oauthTokenURL)); err != nil {
		return nil, err
	}
	_, _, err = issuerClient()
	return bearer{&tokenCache{fetch: fetchFromIssuer, origin: "the issuer (" + oauthTokenURL + ")"}, extensions, fmt.Sprintf(
		"a token from another issuer, or for another audience, scope or cluster (%s, %s, %s, %s)", oauthTokenURL, oauthAudience, oauthScopes, oauthExtensions)}, err
}

var legalExtension = regexp.MustCompile(`^[A-Za-z]+=[ -~]+$`)

func loadExtensions() (sent string, err error) {
	for i, pair := range withoutBlanks(strings.Split(os.Getenv(oauthExtensions), ",")) {
		if !legalExtension.MatchString(pair) || strings.HasPrefix(pair, "auth=") {
			return "", fmt.Errorf("%s: item %d is not of the form name=value, with a name of letters other than auth", oauthExtensions, i+1)
		}
		sent += pair + "\x01"
	}
	return sent, nil
}

// checkTokenURL does not quote the address, which may hold a secret.
func checkTokenURL(text string) error {
	address, err := url.Parse(text)
	switch {
	case text == "":
		return fmt.Errorf("OAUTHBEARER needs %s, with a client's ID and secret, or %s_FILE", oauthTokenURL, oauthToken)
	case err != nil || address.Hostname() == "" || address.Scheme != "https" && address.Scheme != "http":
		return fmt.Errorf("%s is not of the form https://host/path", oauthTokenURL)
	case address.User != nil:
		return fmt.Errorf("%s holds a user: set %s and %s instead", oauthTokenURL, oauthClientID, oauthClientSecret)
	case address.Scheme == "http" && oauthCA.isSet():
		return fmt.Errorf("%s is set, yet %s does not begin with https://", oauthCA, oauthTokenURL)
	}
	return nil
}

// givenToken is kept fresh by someone else, and read at each login.
type givenToken struct{}

func (givenToken) refused(token) {}

func (givenToken) token(context.Context) (token, error) {
	value, err := oauthToken.read()
	return token{value, claimedExpiry(value)}, err
}

// claimedExpiry is zero unless the token is a JWT that has one. Only the brokers verify it.
func claimedExpiry(value string) time.Time {
	var claims struct{ Exp float64 }
	if parts := strings.Split(value, "."); len(parts) == 3 {
		if text, err := base64.RawURLEncoding.DecodeString(parts[1]); err == nil && json.Unmarshal(text, &claims) == nil && claims.Exp > 0 && claims.Exp < 1e11 {
			return time.Unix(int64(claims.Exp), 0)
		}
	}
	return time.Time{}
}

// issuerClient has the credentials and the CA of the moment.
func issuerClient() (*clientcredentials.Config, *http.Client, error) {
	id, idErr := oauthClientID.read()
	secret, secretErr := oauthClientSecret.read()
	authorities, caErr := oauthCA.authorities()
	grant := &clientcredentials.Config{
		ClientID: id, ClientSecret: secret, TokenURL: os.Getenv(oauthTokenURL),
		Scopes: strings.Fields(strings.ReplaceAll(os.Getenv(oauthScopes), ",", " ")),
	}
	if audience := os.Getenv(oauthAudience); audience != "" {
		grant.EndpointParams = url.Values{"audience": {audience}}
	}
	return grant, &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true,
			TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: authorities},
		},
		// A redirect would take the secret elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, errors.Join(idErr, secretErr, caErr)
}

func fetchFromIssuer(ctx context.Context) (token, error) {
	grant, client, err := issuerClient()
	if err != nil {
		return token{}, err
	}
	issued, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
	if err != nil {
		return token{}, issuerFault(err)
	}
	if issued.Expiry.IsZero() {
		issued.Expiry = claimedExpiry(issued.AccessToken)
	}
	return token{issued.AccessToken, issued.Expiry}, nil
}

// oauthFaults has the settings behind the error codes of RFC 6749 and RFC 8707.
var oauthFaults = map[string]string{
	"invalid_client":         string("wrong client ID or secret (" + oauthClientID + ", " + oauthClientSecret + ")"),
	"unauthorized_client":    string("wrong secret, or a client that may not use client credentials (" + oauthClientID + ", " + oauthClientSecret + ")"), //nolint:misspell // the RFC's spelling
	"unsupported_grant_type": "it does not take client credentials",
	"invalid_scope":          "a scope is unknown or not allowed (" + oauthScopes + ")",
	"invalid_target":         "the audience is unknown or not allowed (" + oauthAudience + ")",
	"invalid_request":        "it may need a scope or an audience (" + oauthScopes + ", " + oauthAudience + ")",
}

// issuerFault says what went wrong in our own words alone: an issuer's may echo the secret.
func issuerFault(err error) error {
	if refusal, isRefusal := errors.AsType[*oauth2.RetrieveError](err); isRefusal {
		status := refusal.Response.StatusCode
		if cause, isKnown := oauthFaults[refusal.ErrorCode]; isKnown {
			return fmt.Errorf("it answered %d, %s: %s", status, refusal.ErrorCode, cause)
		} else if status == http.StatusUnauthorized {
			return fmt.Errorf("it answered %d: %s", status, oauthFaults["invalid_client"])
		}
		return fmt.Errorf("it answered %d %s", status, http.StatusText(status))
	}
	if failure, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err); isUntrusted {
		return fmt.Errorf("its certificate is not trusted (%s_FILE): %w", oauthCA, failure.Err)
	}
	if failure, isNetwork := errors.AsType[*net.OpError](err); isNetwork {
		return failure
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("it did not answer within %v", fetchLimit)
	}
	return errors.New("what it answered is not a token")
}
