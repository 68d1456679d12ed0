package cluster

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/segmentio/kafka-go"
)

func (s Security) explain(err error) error {
	if cause := s.refusal(err); cause != "" {
		return fmt.Errorf("%s: %w", cause, err)
	}
	return err
}

// refusal says which setting an error of TLS or SASL points to. It is empty for any other error.
func (s Security) refusal(err error) string {
	switch {
	case err == nil, is[credentialError](err): // which names its own setting
		return ""
	case errors.Is(err, kafka.SASLAuthenticationFailed):
		return "the login was refused: " + s.suspects()
	case errors.Is(err, kafka.UnsupportedSASLMechanism):
		return "the broker does not offer this way to log in (INTRAVAL_SASL_MECHANISM)"
	case errors.Is(err, kafka.IllegalSASLState):
		return "the broker expects no login on this port (INTRAVAL_SASL_MECHANISM)"
	case is[x509.UnknownAuthorityError](err):
		return "the broker's certificate comes from an unknown CA (INTRAVAL_TLS_CA_FILE)"
	case is[x509.HostnameError](err):
		return "the broker's certificate is for another name (INTRAVAL_TLS_SERVER_NAME)"
	case is[*tls.CertificateVerificationError](err):
		return "the broker's certificate is not valid"
	case is[tls.RecordHeaderError](err):
		return "the broker does not speak TLS on this port (INTRAVAL_TLS)"
	case isTLSAlert(err):
		return "the broker ended the TLS handshake, as when a client certificate is missing, expired or not trusted (INTRAVAL_TLS_CERT_FILE)"
	}
	return ""
}

// likelyMismatch says what a broker may want that hangs up without a word.
func (s Security) likelyMismatch() string {
	switch {
	case s.TLS == nil && s.SASL == nil:
		return "requires TLS or a login (INTRAVAL_TLS, INTRAVAL_SASL_MECHANISM)"
	case s.TLS == nil:
		return "requires TLS (INTRAVAL_TLS), or refuses a login: " + s.suspects()
	case s.SASL == nil:
		return "requires a login or a trusted client certificate, or does not speak TLS (INTRAVAL_SASL_MECHANISM, INTRAVAL_TLS_CERT_FILE, INTRAVAL_TLS)"
	}
	return "does not speak TLS (INTRAVAL_TLS), or refuses a login: " + s.suspects()
}

// suspects says what may be wrong with a login that is refused.
func (s Security) suspects() string {
	if login, isToken := s.SASL.(TokenLogin); isToken {
		return login.Suspects()
	}
	return "wrong username or password (INTRAVAL_SASL_USERNAME, INTRAVAL_SASL_PASSWORD)"
}

func is[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}

// isTLSAlert goes by the operation's name, since crypto/tls does not export the alerts that it receives.
func isTLSAlert(err error) bool {
	failure, found := errors.AsType[*net.OpError](err)
	return found && failure.Op == "remote error"
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// nameACL adds the operation that the brokers' ACLs must allow to an error that they caused.
func nameACL(err error, operation string) error {
	if IsDenied(err) {
		return fmt.Errorf("no ACL allows this user to %s it: %w", operation, err)
	}
	return err
}

// IsDenied reports whether the brokers' ACLs caused an error.
func IsDenied(err error) bool {
	return errors.Is(err, kafka.TopicAuthorizationFailed) || errors.Is(err, kafka.ClusterAuthorizationFailed)
}
