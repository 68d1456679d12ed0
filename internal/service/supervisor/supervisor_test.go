package supervisor

import (
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
)

func TestRestartsSlowDownAndBlameTheCheckpointOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &slot{supervisor: &Supervisor{Options: Options{Log: slog.New(slog.DiscardHandler)}}}
		crashAndWait := func() (seconds int) {
			r := &runner{}
			r.crashed.Store(&monitor.Crash{At: time.Now()})
			for l.runner.Store(r); !l.isDueToRestart(); seconds++ {
				time.Sleep(time.Second)
			}
			return seconds
		}
		for i, want := range []int{1, 2, 4, 8, 16, 32, 60, 60} {
			if got := crashAndWait(); got != want || l.distrustsEngine != (i == 2) {
				t.Errorf("crash %d: waited %d s, want %d; distrusts the engine: %v", i+1, got, want, l.distrustsEngine)
			}
		}
		if time.Sleep(recoveredAfter); crashAndWait() != 1 {
			t.Error("a crash long after the last counts as one in a row")
		}
	})
}

func TestQuotesSayWhenTheGroupHasNotConfirmedTheirOwner(t *testing.T) {
	book, err := config.LoadBook("../testdata/book.yaml")
	if err != nil {
		t.Fatal(err)
	}
	brokers, m := cluster.New([]string{kafkatest.Start(t).Addr()}), monitor.New(slog.New(slog.DiscardHandler))
	defer brokers.Close()
	s := New(Options{Cluster: brokers, Intake: intake.New(intake.Options{Monitor: m}), Monitor: m, Log: m.Log}, []*config.Book{book})
	warnings := s.runners[0].loop.Source.Take(time.Now()).Frame.Warnings // it has joined no group
	if !slices.ContainsFunc(warnings, func(w producer.Warning) bool { return w.Code == WarningOwnershipUnconfirmed }) {
		t.Errorf("the warnings are %v", warnings)
	}
}
