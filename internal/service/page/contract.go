package page

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
)

// maxContractWait ends a request in time for its error to be written.
const maxContractWait = 25 * time.Second

// contractFigures is one contract's share of the revaluation that its header names.
type contractFigures struct {
	producer.Header
	ID        string                    `json:"id"`
	Segment   string                    `json:"segment"`
	Liability estimate                  `json:"liability"`
	Indices   map[string]contractGreeks `json:"indices"`
}

type contractGreeks struct {
	Delta1Pct estimate `json:"delta_1pct"`
}

// estimate is shaped like a figure, but one contract's has no standard error.
type estimate struct {
	Value float64 `json:"value"`
}

func (s *site) serveContract(w http.ResponseWriter, r *http.Request) {
	contract, err := s.contract(r)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, contract)
}

func (s *site) contract(r *http.Request) (*contractFigures, error) {
	view, err := s.requestedView(r)
	if err != nil {
		return nil, err
	}
	id, err := parameter(r, "id")
	if err != nil {
		return nil, err
	}
	position, err := findContract(view.Book, id) // first, so that a wrong id costs no pass
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), maxContractWait)
	defer cancel()
	valued, err := s.passes.get(ctx, view, s.view)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, refuse(http.StatusServiceUnavailable, "the contracts could not be valued within %v", maxContractWait)
	} else if err != nil {
		return nil, err
	}
	if valued.Book != view.Book { // it rolled meanwhile
		if position, err = findContract(valued.Book, id); err != nil {
			return nil, err
		}
	}
	return valued.contract(position)
}

func findContract(book *config.Book, id string) (int, error) {
	if err := checkHasContracts(book); err != nil {
		return 0, err
	}
	for i := range book.Contracts {
		if book.Contracts[i].ID == id {
			return i, nil
		}
	}
	return 0, refuse(http.StatusNotFound, "book %q has no contract with the id %q", book.Name, id)
}

// checkHasContracts refuses a book whose contracts its owner does not hold.
func checkHasContracts(book *config.Book) error {
	switch {
	case len(book.Members) > 0:
		var names []string
		for _, member := range book.Members {
			names = append(names, strconv.Quote(member.Name))
		}
		return refuse(http.StatusNotFound, "book %q is a total, and has no contracts of its own: look in %s", book.Name, strings.Join(names, ", "))
	case book.PartCount > 1:
		return refuse(http.StatusNotFound, "the contracts of book %q are dealt over %d parts, and cannot be looked up here: use intraval value --contracts", book.Name, book.PartCount)
	}
	return nil
}

func (p pass) contract(position int) (*contractFigures, error) {
	builder := message.NewBuilder(p.Book, producer.MethodSurrogate)
	liabilities, liabilitiesErr := builder.Liabilities(p.Frame, p.Revaluation)
	deltas, deltasErr := builder.Deltas(p.Frame, p.Revaluation, nil, message.Origin{})
	if err := errors.Join(liabilitiesErr, deltasErr); err != nil {
		return nil, err
	}
	contract, both := &p.Book.Contracts[position], standingOf(&liabilities.Header, &deltas.Header)
	c := &contractFigures{
		Header: liabilities.Header, ID: contract.ID, Segment: contract.Segment,
		Liability: estimate{p.values.Liabilities[position]}, Indices: map[string]contractGreeks{},
	}
	c.Status, c.Warnings = both.Status, both.Warnings
	for i, index := range p.Book.Indices {
		c.Indices[index.Name] = contractGreeks{estimate{p.values.Deltas1Pct[i][position]}}
	}
	return c, nil
}
