package service

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"
)

// Site is a handler and where to serve it.
type Site struct {
	Listener net.Listener
	Handler  http.Handler
}

// ServeSites streams and serves until the context ends. The first site should have
// Routes. It fails only if a book cannot be valued or a listener breaks.
func (s *Service) ServeSites(ctx context.Context, sites ...Site) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var serving errgroup.Group
	servers := make([]*http.Server, len(sites))
	for i, site := range sites {
		servers[i] = &http.Server{
			Handler:      site.Handler,
			ReadTimeout:  10 * time.Second,
			WriteTimeout: 30 * time.Second,
			IdleTimeout:  2 * time.Minute,
		}
		serving.Go(func() error {
			defer stop()
			if err := servers[i].Serve(site.Listener); !errors.Is(err, http.ErrServerClosed) {
				return fmt.Errorf("serving HTTP: %w", err)
			}
			return nil
		})
	}
	err := s.run(ctx, sites[0].Listener.Addr().String())
	for _, server := range servers {
		err = errors.Join(err, server.Close())
	}
	return errors.Join(err, serving.Wait())
}

// Routes returns the probes and the metrics.
func (s *Service) Routes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", probe(s.monitor.Check))
	mux.Handle("GET /readyz", probe(s.Ready))
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.monitor.Registry, promhttp.HandlerOpts{}))
	return mux
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}
