package registry

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/intraval/intraval/config"
)

// Limits on fetching one schema, with all that it refers to.
const (
	maxSchemaBytes    = 1 << 20
	maxAnswerBytes    = 4 * maxSchemaBytes // the text is escaped in it
	maxReferences     = 100
	maxReferenceDepth = 16
	requestTimeout    = 5 * time.Second
	loadTimeout       = 30 * time.Second
)

const (
	urlSetting         = "INTRAVAL_SCHEMA_REGISTRY_URL"
	credentialSettings = "INTRAVAL_SCHEMA_REGISTRY_USERNAME and INTRAVAL_SCHEMA_REGISTRY_PASSWORD, or INTRAVAL_SCHEMA_REGISTRY_TOKEN"
)

var errSchemaTooLarge = errors.New("with its references it is larger than 1 MiB")

func newClient(settings config.SchemaRegistry) (*sr.Client, error) {
	if address, err := url.Parse(settings.URL); err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New(urlSetting + " is not an address like https://registry.example.com:8081")
	}
	var client http.Client
	if settings.Client != nil {
		client = *settings.Client
	}
	if client.Transport == nil {
		client.Transport = http.DefaultTransport
	}
	client.Transport = boundedTransport{client.Transport}
	return sr.NewClient(sr.URLs(settings.URL), sr.HTTPClient(&client), sr.UserAgent("intraval"))
}

// boundedTransport cuts answers off, which the client would read to their end.
type boundedTransport struct{ next http.RoundTripper }

func (t boundedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxAnswerBytes)
	if response.StatusCode != http.StatusOK || !strings.Contains(response.Header.Get("Content-Type"), "json") {
		response.Body = truncated{response.Body}
	}
	return response, nil
}

// truncated ends quietly at the limit: a long page from a proxy is no large schema.
type truncated struct{ io.ReadCloser }

func (t truncated) Read(p []byte) (int, error) {
	n, err := t.ReadCloser.Read(p)
	if _, cut := errors.AsType[*http.MaxBytesError](err); cut {
		err = io.EOF
	}
	return n, err
}

// source is one schema as the registry states it. Its type stays text, since
// sr.Schema makes an unknown type look like a fault of the registry.
type source struct {
	Text       string               `json:"schema"`
	Type       string               `json:"schemaType"`
	References []sr.SchemaReference `json:"references"`

	name string // under which it is referred to
}

func (r *Registry) fetchID(ctx context.Context, id int) (source, error) {
	if id < 0 || id > math.MaxInt32 { // a registry answers these as it does a wrong address
		return source{}, errors.New("no registry gives out that id")
	}
	return r.fetch(ctx, fmt.Sprintf("/schemas/ids/%d", id), sr.ErrSchemaNotFound)
}

func (r *Registry) fetchReference(ctx context.Context, reference sr.SchemaReference) (source, error) {
	if strings.Trim(reference.Subject, ".") == "" || reference.Version == 0 || reference.Version < -1 {
		return source{}, errors.New("it names no subject and version")
	}
	path := fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(reference.Subject), reference.Version)
	return r.fetch(sr.WithParams(ctx, sr.ShowDeleted), path, sr.ErrSubjectNotFound, sr.ErrVersionNotFound, sr.ErrSchemaNotFound)
}

// fetch blames the schema only on the registry's own word. No error quotes an
// answer, which might echo our credentials.
func (r *Registry) fetch(ctx context.Context, path string, notFound ...*sr.Error) (source, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var body []byte
	err := r.client.Do(ctx, http.MethodGet, path, nil, &body)
	if err == nil {
		var found source
		if json.Unmarshal(body, &found) != nil || found.Text == "" {
			return source{}, fmt.Errorf("%w: what answers at %s is not a schema registry", ErrUnavailable, urlSetting)
		}
		return found, nil
	}
	if _, cut := errors.AsType[*http.MaxBytesError](err); cut {
		return source{}, errSchemaTooLarge
	}
	answer, answered := errors.AsType[*sr.ResponseError](err)
	if !answered {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err // without the address, which may hold a user's name
		}
		return source{}, fmt.Errorf("%w: %s cannot be reached: %w", ErrUnavailable, urlSetting, err)
	}
	status := fmt.Sprintf("%d %s", answer.StatusCode, http.StatusText(answer.StatusCode))
	switch code := answer.StatusCode; {
	case code == http.StatusNotFound && slices.Contains(notFound, answer.SchemaError()):
		return source{}, errors.New("the registry does not know it")
	case code == http.StatusUnauthorized, code == http.StatusForbidden:
		return source{}, fmt.Errorf("%w: it refuses us with %s; check %s", ErrUnavailable, status, credentialSettings)
	case code == http.StatusTooManyRequests, code >= http.StatusInternalServerError:
		return source{}, fmt.Errorf("%w: %s answers %s", ErrUnavailable, urlSetting, status)
	}
	return source{}, fmt.Errorf("%w: what answers %s at %s is not a schema registry", ErrUnavailable, status, urlSetting)
}

// sources lists a schema after everything that it refers to.
type sources struct {
	list      []source
	textBytes int
	done      map[sr.SchemaReference]bool // false while its own references are gathered
}

func (s *sources) gather(ctx context.Context, r *Registry, schema source, depth int) error {
	if s.textBytes += len(schema.Text); s.textBytes > maxSchemaBytes {
		return errSchemaTooLarge
	}
	if s.done == nil {
		s.done = map[sr.SchemaReference]bool{}
	}
	for _, reference := range schema.References {
		switch done, begun := s.done[reference]; {
		case done:
			continue
		case begun:
			return fmt.Errorf("its reference %q refers to itself", reference.Name)
		case len(s.done) == maxReferences:
			return fmt.Errorf("it has more than %d references", maxReferences)
		case depth == maxReferenceDepth:
			return fmt.Errorf("its references are nested more than %d deep", maxReferenceDepth)
		}
		s.done[reference] = false
		referred, err := r.fetchReference(ctx, reference)
		if err != nil {
			return fmt.Errorf("the reference to version %d of %q: %w", reference.Version, reference.Subject, err)
		}
		referred.name = reference.Name
		if err := s.gather(ctx, r, referred, depth+1); err != nil {
			return err
		}
		s.done[reference] = true
	}
	s.list = append(s.list, schema)
	return nil
}
