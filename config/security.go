package config

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// credential names a variable that holds a value itself, or whose twin ending
// in _FILE names a file that does. It is read at each use, so that a rotated
// file takes effect and no struct holds a secret that a log could print.
type credential string

const (
	tlsCA        credential = "INTRAVAL_TLS_CA"
	tlsCert      credential = "INTRAVAL_TLS_CERT"
	tlsKey       credential = "INTRAVAL_TLS_KEY"
	saslUsername credential = "INTRAVAL_SASL_USERNAME"
	saslPassword credential = "INTRAVAL_SASL_PASSWORD"
)

func (c credential) sources() (value, path string) {
	return os.Getenv(string(c)), os.Getenv(string(c) + "_FILE")
}

func (c credential) isSet() bool {
	value, path := c.sources()
	return value != "" || path != ""
}

func (c credential) read() (string, error) {
	value, path := c.sources()
	switch {
	case value != "" && path != "":
		return "", fmt.Errorf("set %s or %[1]s_FILE, not both", c)
	case value != "":
		return value, nil
	case path == "":
		return "", fmt.Errorf("%s or %[1]s_FILE must be set too", c)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		// The path is left out: it may be the secret, put in the wrong variable.
		return "", fmt.Errorf("%s_FILE: cannot read the file that it names: %w", c, errors.Unwrap(err))
	}
	if value = strings.TrimRight(string(content), "\r\n"); value == "" {
		return "", fmt.Errorf("%s_FILE: %s is empty", c, path)
	}
	return value, nil
}

// authorities returns nil, which stands for the system's, if the variable is not set.
func (c credential) authorities() (*x509.CertPool, error) {
	if !c.isSet() {
		return nil, nil
	}
	text, err := c.read()
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		return nil, fmt.Errorf("%s or %[1]s_FILE: found no certificate in PEM form", c)
	}
	return pool, nil
}

// loadTLS returns nil unless some variable asks for TLS.
func loadTLS() (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: os.Getenv("INTRAVAL_TLS_SERVER_NAME")}
	isMutual := tlsCert.isSet() || tlsKey.isSet()
	isWanted := isMutual || tlsCA.isSet() || settings.ServerName != ""
	if text := os.Getenv("INTRAVAL_TLS"); text != "" {
		isOn, err := strconv.ParseBool(text)
		if err != nil {
			return nil, fmt.Errorf("INTRAVAL_TLS: %q is neither true nor false", text)
		}
		if isWanted && !isOn {
			return nil, errors.New("INTRAVAL_TLS is false, yet other INTRAVAL_TLS_ variables are set")
		}
		isWanted = isOn
	}
	// MSK takes IAM over TLS alone, and a signed token must not cross a network in the clear by mistake.
	if !isWanted && (mechanismName() != "AWS_MSK_IAM" || os.Getenv("INTRAVAL_TLS") != "") {
		return nil, nil
	}
	var err error
	if settings.RootCAs, err = tlsCA.authorities(); err != nil {
		return nil, err
	}
	if isMutual {
		if _, err := clientCertificate(nil); err != nil {
			return nil, err
		}
		settings.GetClientCertificate = clientCertificate
	}
	return settings, nil
}

func clientCertificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	chain, chainErr := tlsCert.read()
	key, keyErr := tlsKey.read()
	if err := errors.Join(chainErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(chain), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("%s and %s must give a certificate and its unencrypted key, in PEM form: %w", tlsCert, tlsKey, err)
	}
	return &pair, nil
}

func mechanismName() string { return strings.ToUpper(os.Getenv("INTRAVAL_SASL_MECHANISM")) }

// loadSASL returns nil unless some variable asks for a login. It refuses one that the mechanism would ignore.
func loadSASL(brokers []string) (sasl.Mechanism, error) {
	name := mechanismName()
	for _, setting := range slices.Concat(issuerSettings, []credential{oauthToken, oauthExtensions}) {
		if setting.isSet() && name != "OAUTHBEARER" {
			return nil, fmt.Errorf("%s is set, yet INTRAVAL_SASL_MECHANISM is not OAUTHBEARER", setting)
		}
	}
	switch hasPassword := saslUsername.isSet() || saslPassword.isSet(); {
	case hasPassword && (name == "OAUTHBEARER" || name == "AWS_MSK_IAM"):
		return nil, fmt.Errorf("INTRAVAL_SASL_MECHANISM=%s takes no %s or %s", name, saslUsername, saslPassword)
	case name == "OAUTHBEARER":
		return loadOAuth()
	case name == "AWS_MSK_IAM":
		return loadMSK(brokers)
	case name == "" && !hasPassword:
		return nil, nil
	}
	if _, err := login(name).mechanism(); err != nil {
		return nil, err
	}
	return login(name), nil
}

// login is the SASL mechanism of that name, with the credentials of the moment.
type login string

func (l login) Name() string { return string(l) }

func (l login) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	mechanism, err := l.mechanism()
	if err != nil {
		return nil, nil, err
	}
	return mechanism.Start(ctx)
}

func (l login) mechanism() (sasl.Mechanism, error) {
	algorithm, isSCRAM := map[login]scram.Algorithm{"SCRAM-SHA-256": scram.SHA256, "SCRAM-SHA-512": scram.SHA512}[l]
	if !isSCRAM && l != "PLAIN" {
		return nil, errors.New("INTRAVAL_SASL_MECHANISM must be PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM")
	}
	username, usernameErr := saslUsername.read()
	password, passwordErr := saslPassword.read()
	if err := errors.Join(usernameErr, passwordErr); err != nil {
		return nil, err
	}
	if !isSCRAM {
		return plain.Mechanism{Username: username, Password: password}, nil
	}
	mechanism, err := scram.Mechanism(algorithm, username, password)
	if err != nil { // which quotes the password
		return nil, fmt.Errorf("%s or %s holds a character that SCRAM forbids", saslUsername, saslPassword)
	}
	return mechanism, nil
}
