package screen

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

const seeds = 200

// walk returns a sound feed: small moves, now and then a crash or a night.
func walk(random *rand.Rand, n int, crashes bool) []Tick {
	ticks := make([]Tick, n)
	value, second := 100.0, 0
	for i := range ticks {
		value *= math.Exp(0.005 * random.NormFloat64())
		if crashes && i < n-1 && random.IntN(10) == 0 {
			value *= 0.62 + 0.1*random.Float64()
		}
		second += 1 + random.IntN(5)
		if random.IntN(30) == 0 {
			second += 17 * hour
		}
		ticks[i] = Tick{Symbol: "IDX", Value: value, Time: at(second)}
	}
	return ticks
}

func forEachSeed(t *testing.T, check func(seed uint64, random *rand.Rand, board *Board)) {
	t.Helper()
	for seed := range uint64(seeds) {
		check(seed, rand.New(rand.NewPCG(seed, 1)), New(testBook()))
	}
}

func TestSlippedDecimalsNeverBecomeQuotes(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, board *Board) {
		for _, tick := range walk(random, 100, false) {
			if random.IntN(4) == 0 {
				slip := tick
				slip.Value *= []float64{0.01, 0.1, 10, 100}[random.IntN(4)]
				slip.Time = tick.Time.Add(-1)
				for range 1 + random.IntN(3) {
					if v := board.Offer(slip); v.Outcome == Accepted {
						t.Fatalf("seed %d: accepted %g near %g", seed, slip.Value, tick.Value)
					}
				}
			}
			if v := board.Offer(tick); v.Outcome != Accepted || v.Confirmed {
				t.Fatalf("seed %d: sound tick %+v was %s", seed, tick, describe(v))
			}
		}
	})
}

func TestCrashesAreFollowedWithinOneTick(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, board *Board) {
		previous := 0.0
		for i, tick := range walk(random, 100, true) {
			v := board.Offer(tick)
			quote := board.Market().Quotes["IDX"]
			if v.Dropped || quote != tick.Value && (quote != previous || v.Outcome != Held) {
				t.Fatalf("seed %d, tick %d: quote %g after %g and %g (%s)", seed, i, quote, previous, tick.Value, describe(v))
			}
			previous = tick.Value
		}
	})
}

func TestRedeliveryChangesNothing(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, board *Board) {
		ticks := walk(random, 60, true)
		for i, tick := range ticks {
			board.Offer(tick)
			for _, again := range ticks[random.IntN(i+1) : i+1] {
				if v := board.Offer(again); v.Changed() {
					t.Fatalf("seed %d: after tick %d, a second delivery of %+v was %s", seed, i, again, describe(v))
				}
			}
		}
	})
}

func TestMisdatedTickBlocksNoMoreThanARun(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, board *Board) {
		sound := overrulingRun
		for i, tick := range walk(random, 100, false) {
			if sound >= overrulingRun && random.IntN(5) == 0 {
				wrong := tick
				wrong.Time = tick.Time.AddDate(0, 0, random.IntN(4000)-100)
				wrong.Value *= []float64{1, 1, 10}[random.IntN(3)]
				board.Offer(wrong)
				sound = 0
			}
			board.Offer(tick)
			if sound++; sound < overrulingRun {
				continue
			}
			if market := board.Market(); market.Quotes["IDX"] != tick.Value || !market.Time.Equal(tick.Time) || board.Snapshot()["IDX"].Held.exists() {
				t.Fatalf("seed %d, tick %d: state %+v, want the quote %+v", seed, i, board.Snapshot()["IDX"], tick)
			}
		}
	})
}

// Whatever comes, a restored board answers like the original, and every held
// tick is settled exactly once.
func TestSnapshotsAndHoldsUnderNoise(t *testing.T) {
	forEachSeed(t, func(seed uint64, random *rand.Rand, board *Board) {
		twin, holds := New(testBook()), 0
		for i := range 100 {
			tick := Tick{
				Symbol:  "IDX",
				Value:   []float64{99, 100, 70, 48, 995, -1}[random.IntN(6)],
				Time:    at(i + []int{0, 0, 0, 0, -1, -5, 5, hour}[random.IntN(8)]),
				Arrival: at(i),
			}
			if i%10 == 0 {
				twin = New(testBook())
				twin.Restore(throughJSON(t, board.Snapshot()))
			}
			v := board.Offer(tick)
			if other := twin.Offer(tick); v != other || !reflect.DeepEqual(board.Warnings(at(i)), twin.Warnings(at(i))) {
				t.Fatalf("seed %d, tick %d: %+v, but %+v after a restore", seed, i, v, other)
			}
			if v.Confirmed || v.Dropped {
				holds--
			}
			if v.Outcome == Held {
				holds++
			}
			if state := board.Snapshot()["IDX"]; state.Held.exists() != (holds == 1) || holds < 0 || holds > 1 {
				t.Fatalf("seed %d, tick %d: %d holds unsettled, in state %+v", seed, i, holds, state)
			}
		}
	})
}

func throughJSON(t *testing.T, snapshot Snapshot) Snapshot {
	t.Helper()
	encoded, err := json.Marshal(snapshot)
	if err != nil {
		t.Fatal(err)
	}
	var decoded Snapshot
	if err := json.Unmarshal(encoded, &decoded); err != nil {
		t.Fatal(err)
	}
	return decoded
}
