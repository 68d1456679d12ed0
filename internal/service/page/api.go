package page

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service"
)

// summary is a book's entry in the list of books.
type summary struct {
	Book      string `json:"book"`
	Contracts int    `json:"contracts"`
	standing
}

// figures is a book's summary with its newest messages.
type figures struct {
	summary
	message.Set
}

func (s *site) figures(view service.View) figures {
	set := s.record(view.Book.Name).messages(view)
	return figures{summary{view.Book.Name, view.Book.ContractCount, standingOf(set.Headers()...)}, set}
}

func (s *site) serveBooks(w http.ResponseWriter, _ *http.Request) {
	books := []summary{}
	for _, view := range s.sortedViews() {
		books = append(books, s.figures(view).summary)
	}
	writeJSON(w, http.StatusOK, map[string]any{"books": books})
}

func (s *site) serveFigures(w http.ResponseWriter, r *http.Request) {
	view, err := s.requestedView(r)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, s.figures(view))
}

func (s *site) requestedView(r *http.Request) (service.View, error) {
	name, err := parameter(r, "book")
	if err != nil {
		return service.View{}, err
	}
	return s.view(name)
}

// parameter reads a name from the query. In a path, clients would rewrite names such as "..".
func parameter(r *http.Request, name string) (string, error) {
	values := r.URL.Query()[name]
	if len(values) != 1 {
		return "", refuse(http.StatusBadRequest, "give the query parameter %q once, percent-encoded", name)
	}
	return values[0], nil
}

// refusal is an error with its HTTP status.
type refusal struct {
	error
	status int
}

func refuse(status int, format string, arguments ...any) error {
	return refusal{fmt.Errorf(format, arguments...), status}
}

func writeError(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	if refused, ok := errors.AsType[refusal](err); ok {
		status = refused.status
	}
	writeJSON(w, status, map[string]string{"error": err.Error()})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	text, err := json.Marshal(body)
	if err != nil { // a number that is not finite
		writeError(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(text, '\n'))
}
