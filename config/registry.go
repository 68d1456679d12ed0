package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
)

const (
	registryURL                 = "INTRAVAL_SCHEMA_REGISTRY_URL"
	registryUsername credential = "INTRAVAL_SCHEMA_REGISTRY_USERNAME"
	registryPassword credential = "INTRAVAL_SCHEMA_REGISTRY_PASSWORD"
	registryToken    credential = "INTRAVAL_SCHEMA_REGISTRY_TOKEN"
	registryCA       credential = "INTRAVAL_SCHEMA_REGISTRY_CA"
)

// SchemaRegistry says where the schemas of Avro and Protobuf records are.
type SchemaRegistry struct {
	URL string
	// Client adds the credentials of the moment to each request, and holds no secret.
	Client *http.Client
}

// loadSchemaRegistry returns nil unless a registry is named.
func loadSchemaRegistry() (*SchemaRegistry, error) {
	text := os.Getenv(registryURL)
	if text == "" {
		for _, c := range []credential{registryUsername, registryPassword, registryToken, registryCA} {
			if c.isSet() {
				return nil, fmt.Errorf("%s is set, so %s must be set too", c, registryURL)
			}
		}
		return nil, nil
	}
	// The text is left out of these errors: it may hold a password.
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" || address.RawQuery != "" || strings.Contains(text, ","):
		return nil, errors.New(registryURL + " must be one address, of the form https://host:port")
	case address.User != nil:
		return nil, fmt.Errorf("%s must hold no credentials: set %s and %s", registryURL, registryUsername, registryPassword)
	}
	authorities, err := registryCA.authorities()
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if authorities != nil {
		transport.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: authorities}
	}
	if err := authoriseForRegistry(&http.Request{Header: http.Header{}}); err != nil {
		return nil, err
	}
	return &SchemaRegistry{URL: strings.TrimRight(text, "/"), Client: &http.Client{Transport: registryLogin{transport, address}}}, nil
}

// registryLogin gives the credentials to the registry alone, wherever it redirects us.
type registryLogin struct {
	http.RoundTripper
	registry *url.URL
}

func (l registryLogin) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Scheme == l.registry.Scheme && request.URL.Host == l.registry.Host {
		request = request.Clone(request.Context())
		if err := authoriseForRegistry(request); err != nil {
			return nil, err
		}
	}
	return l.RoundTripper.RoundTrip(request)
}

func authoriseForRegistry(request *http.Request) error {
	switch isBasic := registryUsername.isSet() || registryPassword.isSet(); {
	case isBasic && registryToken.isSet():
		return fmt.Errorf("set %s, or %s and %s, not both", registryToken, registryUsername, registryPassword)
	case isBasic:
		username, usernameErr := registryUsername.read()
		password, passwordErr := registryPassword.read()
		request.SetBasicAuth(username, password)
		return errors.Join(usernameErr, passwordErr)
	case registryToken.isSet():
		token, err := registryToken.read()
		request.Header.Set("Authorization", "Bearer "+token)
		return err
	}
	return nil
}
