package parts

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/valuation"
)

// retiredPatience is how long a retired server waits to be asked. It outlasts a total's failover.
const retiredPatience = 30 * time.Second

// Server answers for one version of one book.
type Server struct {
	Book     *config.Book
	Standing func() Standing
	// Work is called only while the standing has no obstacle.
	Work func(context.Context, Request) ([]byte, error)

	// Serving ends when the server is withdrawn, or has retired and is no longer asked.
	Serving context.Context
	end     context.CancelFunc

	mutex     sync.Mutex
	isRetired bool
	askedAt   time.Time
	market    *valuation.Market
	// begun has when each request was finished, or zero while it is being worked on.
	begun map[requestID]time.Time
}

type requestID struct {
	asker string
	id    uint64
}

// NewServer returns one that answers once it has been offered.
func NewServer(book *config.Book, standing func() Standing, work func(context.Context, Request) ([]byte, error)) *Server {
	s := &Server{Book: book, Standing: standing, Work: work, begun: map[requestID]time.Time{}}
	s.Serving, s.end = context.WithCancel(context.Background())
	return s
}

// DigestsOf tells one version of a book from another.
func DigestsOf(book *config.Book) string {
	return book.PortfolioDigest + " " + book.AssumptionsDigest + " " + book.Currency
}

// End stops the server's work.
func (s *Server) End() { s.end() }

// Market returns that of the latest roll call, or nil before the first.
func (s *Server) Market() *valuation.Market {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.market
}

// Offer has a server answer for its book. Those of the book's earlier versions retire:
// they go on for as long as some total asks for them, so that it never lacks a part or mixes two days.
func (x *Exchange) Offer(s *Server) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	for _, earlier := range x.servers[s.Book.Name] {
		earlier.mutex.Lock()
		earlier.isRetired = true
		earlier.mutex.Unlock()
	}
	x.servers[s.Book.Name] = append([]*Server{s}, x.servers[s.Book.Name]...)
}

// Withdraw ends all of a book's servers.
func (x *Exchange) Withdraw(book string) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	for _, s := range x.servers[book] {
		s.end()
	}
	delete(x.servers, book)
}

func (x *Exchange) sweep(ctx context.Context) {
	for cluster.Pause(ctx, time.Second) {
		x.mutex.Lock()
		for book, servers := range x.servers {
			x.servers[book] = slices.DeleteFunc(servers, func(s *Server) bool {
				s.mutex.Lock()
				defer s.mutex.Unlock()
				maps.DeleteFunc(s.begun, func(_ requestID, ended time.Time) bool { return !ended.IsZero() && time.Since(ended) > time.Second })
				if s.isRetired && time.Since(s.askedAt) > retiredPatience {
					s.end()
				}
				return s.Serving.Err() != nil
			})
		}
		x.mutex.Unlock()
	}
}

func (x *Exchange) serve(servers []*Server, l letter) {
	request, reply := *l.Request, letter{ID: l.ID, Asker: l.Asker, Part: l.Part, Digests: l.Digests, AskedAt: l.AskedAt}
	request.Question = l.Payload
	at := slices.IndexFunc(servers, func(s *Server) bool { return DigestsOf(s.Book) == l.Digests && s.Serving.Err() == nil })
	if at < 0 {
		book := servers[0].Book
		reply.Standing = &Standing{IsOther: true, Obstacle: fmt.Sprintf("it holds another book, as of %s with the portfolio %.19s and the assumptions %.19s",
			book.AsOfText(), book.PortfolioDigest, book.AssumptionsDigest)}
	} else {
		servers[at].note(request)
		reply.Standing = new(servers[at].Standing())
	}
	if request.Task == rollCall {
		x.send(l.Asker, reply)
		return
	}
	id := requestID{l.Asker, l.ID}
	if reply.Standing.Obstacle != "" || !servers[at].begin(id) {
		return
	}
	go func(s *Server) {
		defer s.finish(id)
		var err error
		if reply.Payload, err = s.Work(s.Serving, request); err != nil {
			reply.Error = err.Error()
		}
		// A failure that comes of stopping is left for the next owner to make good.
		if reply.Standing = new(s.Standing()); err == nil || s.Serving.Err() == nil && reply.Standing.Obstacle == "" {
			x.send(l.Asker, reply)
		}
	}(servers[at])
}

func (s *Server) note(request Request) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.askedAt = time.Now(); request.Task == rollCall {
		s.market = &request.Market
	}
}

func (s *Server) begin(id requestID) (isNew bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if _, isKnown := s.begun[id]; isKnown {
		return false
	}
	s.begun[id] = time.Time{}
	return true
}

func (s *Server) finish(id requestID) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.begun[id] = time.Now()
}
