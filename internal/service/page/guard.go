package page

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"strings"
)

var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"Cache-Control":                "no-store",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Referrer-Policy":              "no-referrer",
	"X-Content-Type-Options":       "nosniff",
}

// guard admits requests that bear the token or, where there is none, are addressed to loopback.
func guard(next http.Handler, token func() (string, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		var err error
		if token == nil {
			err = checkHost(r)
		} else {
			err = checkToken(w, r, token)
		}
		if err != nil {
			writeError(w, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// checkHost stops a web site that points its own name at loopback from reading the page.
func checkHost(r *http.Request) error {
	host := (&url.URL{Host: r.Host}).Hostname()
	if strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback() {
		return nil
	}
	return refuse(http.StatusForbidden, "without a token, the page answers only to localhost or a loopback address")
}

// checkToken takes a bearer token, or the password of Basic authentication, which a browser prompts for.
func checkToken(w http.ResponseWriter, r *http.Request, token func() (string, error)) error {
	wanted, err := token()
	if wanted = strings.TrimSpace(wanted); err != nil || wanted == "" {
		return refuse(http.StatusServiceUnavailable, "the page's token is blank, or its file cannot be read")
	}
	_, given, _ := r.BasicAuth()
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		given = rest
	}
	// Digests have one length, so the comparison does not give the token's away.
	a, b := sha256.Sum256([]byte(strings.TrimSpace(given))), sha256.Sum256([]byte(wanted))
	if subtle.ConstantTimeCompare(a[:], b[:]) == 1 {
		return nil
	}
	w.Header().Add("WWW-Authenticate", `Basic realm="intraval", charset="UTF-8"`)
	w.Header().Add("WWW-Authenticate", `Bearer realm="intraval"`)
	return refuse(http.StatusUnauthorized, "give the page's token as a bearer token, or as the password with any user name")
}
