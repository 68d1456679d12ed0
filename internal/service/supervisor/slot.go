package supervisor

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/service/ownership"
)

var errRestoring = errors.New("reading checkpoints and catching up with the ticks")

// slot is a book that this replica knows. While another owns it, the slot keeps
// the loaded book and no engine: the files alone might no longer match each other.
// Of a book in parts it keeps only the outline.
type slot struct {
	supervisor *Supervisor
	name, path string
	// number is that of the book's part that the slot is for, or zero.
	number int
	cost   atomic.Pointer[float64]
	// runner is nil while the replica stands by.
	runner atomic.Pointer[runner]
	// unloaded says why a total has yet to be loaded at all, or is nil. It cannot be taken over until then.
	unloaded atomic.Pointer[error]

	// mutex is held while the book rolls or changes hands.
	mutex        sync.Mutex
	book         *config.Book
	watch        *watch // nil if the book does not roll
	rollFailure  error
	pendingSince time.Time       // of a roll that waits for parts
	tenure       context.Context // ends when the book is to be given up

	// Only followShare touches these.
	endTenure context.CancelFunc // nil unless the book is attached
	// outranked says that a process outside the group has the book, and is to keep it.
	outranked bool
	// crashes counts those in a row, up to the one at lastCrash.
	crashes         int
	lastCrash       time.Time
	distrustsEngine bool // for the next runner
}

func (s *Supervisor) newMember() *ownership.Member {
	var names []string
	for _, slot := range s.slots {
		names = append(names, slot.name)
	}
	return ownership.New(ownership.Options{
		Cluster: s.Cluster, Group: s.Group, Session: s.Session, Topic: s.Topics.Deltas, Books: names, Log: s.Log,
		Costs: func() (costs []float64) {
			for _, slot := range s.slots {
				costs = append(costs, *slot.cost.Load())
			}
			return costs
		},
		Changed: func(rebalanced bool) {
			if rebalanced {
				s.Monitor.Rebalances.Inc()
			}
			s.reviewShare()
		},
	})
}

// reviewShare has followShare look again, without waiting for it.
func (s *Supervisor) reviewShare() {
	select {
	case s.shareChanged <- struct{}{}:
	default:
	}
}

// takeFirstShare waits for the group, and attaches the books that it gives.
func (s *Supervisor) takeFirstShare(ctx context.Context) error {
	select {
	case <-s.shareChanged:
	case <-ctx.Done():
		return ctx.Err()
	}
	s.setObstacle(errRestoring)
	return s.matchShare(ctx)
}

// followShare keeps the attached books the same as the share, until the context ends.
func (s *Supervisor) followShare(ctx context.Context) {
	retry := time.NewTicker(time.Second)
	defer retry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.shareChanged:
		case <-retry.C:
		}
		if err := s.matchShare(ctx); err != nil {
			s.fail(err)
		}
	}
}

func (s *Supervisor) matchShare(ctx context.Context) error {
	share, _ := s.member.Share()
	var lost, gained []*slot
	var kept []string
	for _, slot := range s.slots {
		switch isOurs := slices.Contains(share.Books, slot.name); {
		case !isOurs && slot.runner.Load() != nil:
			lost = append(lost, slot)
		case !isOurs || slot.unloaded.Load() != nil:
		case slot.endTenure == nil:
			gained = append(gained, slot)
		case slot.wasTakenMeanwhile(ctx) || slot.isDueToRestart() || slot.waitsOnAnOldFile():
			lost, gained = append(lost, slot), append(gained, slot)
		default:
			kept = append(kept, slot.name)
		}
	}
	s.giveUp(lost)
	s.member.ReleaseAllBut(kept)
	if len(gained) == 0 && s.Intake.Following() {
		return nil
	}
	return s.takeOver(ctx, gained)
}

// wasTakenMeanwhile reports whether the book was superseded while this replica
// was out of the group, and so should be claimed again. If the replica was in
// the group throughout, the later epoch is another deployment's.
func (l *slot) wasTakenMeanwhile(ctx context.Context) bool {
	r := l.runner.Load()
	if l.outranked || r.superseded.Load() == nil {
		return false
	}
	member, err := l.supervisor.member.Confirm(ctx, l.name)
	if err != nil || member == "" {
		return false
	}
	l.outranked = member == r.keeper.CheckedAs()
	return !l.outranked
}

func (s *Supervisor) giveUp(slots []*slot) {
	var runners []*runner
	for _, slot := range slots {
		if slot.endTenure != nil {
			slot.endTenure()
		}
		slot.mutex.Lock()
		defer slot.mutex.Unlock()
		runners = append(runners, slot.runner.Swap(nil))
		slot.endTenure, slot.outranked = nil, false
	}
	if len(runners) > 0 {
		s.detach(runners...)
	}
	for _, r := range runners {
		if r.done != nil {
			r.log.Info("gave the book up")
		}
	}
}

func (s *Supervisor) takeOver(ctx context.Context, slots []*slot) error {
	var runners []*runner
	for _, slot := range slots {
		slot.mutex.Lock()
		defer slot.mutex.Unlock()
		slot.loadIfChanged()
		r := slot.runner.Load()
		if r != nil && r.whole != slot.book {
			s.detach(r)
		}
		if r == nil || r.whole != slot.book {
			r = slot.newRunner()
			slot.runner.Store(r)
		}
		r.setRollFailure(slot.rollFailure)
		r.distrustsEngine, slot.distrustsEngine = slot.distrustsEngine, false
		runners = append(runners, r)
	}
	numbers := map[*config.Book][]int{}
	for _, r := range without(runners, publishing(runners)) {
		numbers[r.whole] = append(numbers[r.whole], r.book.PartNumber)
	}
	for whole, own := range numbers {
		load := partLoader(whole, own, s.Monitor)
		for _, r := range runners {
			if r.whole == whole && isPart(r.book) {
				r.loadPart = load
			}
		}
	}
	if err := s.attach(ctx, runners...); err != nil {
		return err
	}
	for i, slot := range slots {
		if runners[i].done == nil {
			slot.runner.Store(nil)
		} else {
			slot.tenure, slot.endTenure = context.WithCancel(ctx)
		}
	}
	return nil
}
