package state

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/dev/kafkatest"
)

const topic, book = "state", "us/gmxb 1"

type rig struct {
	*kafkatest.Broker
	t *testing.T
}

func newRig(t *testing.T) rig {
	t.Parallel()
	r := rig{kafkatest.Start(t), t}
	r.HangUpLikeEventHubs()
	r.create()
	return r
}

func (r rig) create() {
	r.must(r.CreateTopic(topic, 3, map[string]string{"cleanup.policy": "compact", "retention.bytes": "-1"}))
	r.Write(topic) // waits for the client to hear of it
}

func (r rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// store is a new process's view of the topic.
func (r rig) store() *Store { return NewStore(r.Client, topic, slog.New(slog.DiscardHandler)) }

func (r rig) claim(name string, clock int64) (*Writer, Found) {
	r.t.Helper()
	w, found, err := r.store().Claim(r.t.Context(), name, clock)
	r.must(err)
	return w, found
}

func (r rig) keys() []string {
	entries, err := r.store().index.refresh(r.t.Context(), prefixOf(book))
	r.must(err)
	return slices.Sorted(maps.Keys(entries))
}

func sample(text string) Checkpoint {
	return Checkpoint{"portfolio", "assumptions", []byte("anchor of " + text), []byte(text)}
}

// Owners come and go, with clocks that jump about. Former ones wake up and
// write, saves are cut short, and compaction runs at any time.
func TestTheLatestOwnersLastCheckpointComesBack(t *testing.T) {
	r, random := newRig(t), rand.New(rand.NewPCG(1, 2))
	noise := func(most int) []byte {
		data := make([]byte, 1+random.IntN(most))
		for i := 0; i < len(data); i += 101 {
			data[i] = byte(random.Uint32())
		}
		return data
	}
	neighbour, _ := r.claim("us", 1<<40)
	r.must(neighbour.Save(t.Context(), sample("neighbour")))
	var want *Checkpoint
	var former []*Writer
	for round := range 25 {
		clock := random.Int64N(30)
		w, found := r.claim(book, clock)
		if found.Damage != nil || !reflect.DeepEqual(found.Checkpoint, want) {
			t.Fatalf("round %d: not the last checkpoint saved; damage: %v", round, found.Damage)
		}
		for _, old := range former {
			if w.Epoch() <= old.Epoch() || w.Epoch() < clock {
				t.Fatalf("epoch %d follows %d, at clock %d", w.Epoch(), old.Epoch(), clock)
			}
		}
		for i := range random.IntN(4) {
			c := Checkpoint{Portfolio: fmt.Sprint(round), Assumptions: fmt.Sprint(i), Progress: noise(2000)}
			if i == 0 || random.IntN(3) == 0 {
				c.Anchor = noise(3 * chunkBytes)
			}
			r.must(w.Save(t.Context(), c))
			if c.Anchor == nil {
				c.Anchor = want.Anchor
			}
			want = &c
			if keys := r.keys(); !slices.Equal(keys, slices.Sorted(slices.Values(w.saved))) {
				t.Fatalf("after a save the topic holds %q, want only %q", keys, w.saved)
			}
			if len(former) > 0 {
				if err := former[random.IntN(len(former))].Save(t.Context(), sample("a sleeper")); !errors.Is(err, ErrSuperseded) {
					t.Fatalf("a former owner got %v", err)
				}
			}
		}
		if random.IntN(2) == 0 { // killed before the manifest
			w.number++
			_, err := w.writePart(t.Context(), anchorName, noise(2*chunkBytes))
			r.must(err)
		}
		if random.IntN(2) == 0 {
			r.Compact()
		}
		former = append(former, w)
	}
	if _, found := r.claim("us", 0); !reflect.DeepEqual(found.Checkpoint, new(sample("neighbour"))) {
		t.Errorf("another book's checkpoint became %+v", found)
	}
}

func TestDamageIsReportedAndOutranked(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{manifestName, anchorName + "-0", progressName + "-0"} {
		for fault, spoil := range map[string]func(value []byte) []byte{
			"is not part of": func([]byte) []byte { return []byte("noise") },
			"checksum":       func(value []byte) []byte { value[len(magic)+1]++; return value }, // not a newer version
			"":               func(value []byte) []byte { return value[:len(value)-1] },
		} {
			w, _ := r.claim(book, 100)
			r.must(w.Save(t.Context(), sample("first")))
			key := rank{w.epoch, 1}.key(w.prefix, name)
			r.Write(topic, kafka.Message{Key: []byte(key), Value: spoil(envelope{formatVersion, w.epoch, []byte("x")}.seal(key))})
			if intact, err := w.Check(t.Context()); intact || err != nil {
				t.Errorf("%s: the writer found it intact: %v, %v", key, intact, err)
			}
			next, found := r.claim(book, 0)
			if found.Checkpoint != nil || found.Damage == nil || !strings.Contains(found.Damage.Error(), fault) || next.Epoch() <= w.Epoch() {
				t.Errorf("%s: got %+v under epoch %d, want damage that says %q", key, found, next.Epoch(), fault)
			}
		}
	}
}

// A process that is paused in mid-claim, and wakes beside a successor.
func TestAClaimThatLosesItsRightDoesNotOutrankTheSuccessor(t *testing.T) {
	r, lost := newRig(t), errors.New("lost")
	for _, pausedAt := range []int{1, 2} {
		var successor *Writer
		calls := 0
		_, _, err := r.store().ClaimIf(t.Context(), book, int64(1000*pausedAt), func() error {
			if calls++; calls < pausedAt {
				return nil
			}
			successor, _ = r.claim(book, 0) // its clock is behind
			return lost
		})
		if !errors.Is(err, lost) {
			t.Fatalf("got %v", err)
		}
		if _, err := successor.Check(t.Context()); err != nil {
			t.Errorf("paused at confirmation %d: %v", pausedAt, err)
		}
	}
}

func TestANewerFormatIsLeftIntact(t *testing.T) {
	r := newRig(t)
	key := prefixOf(book) + "/another layout"
	r.Write(topic, kafka.Message{Key: []byte(key), Value: envelope{formatVersion + 1, 77, []byte("?")}.seal(key)})
	_, _, err := r.store().Claim(t.Context(), book, 0)
	if !errors.Is(err, ErrNewerFormat) || !strings.Contains(err.Error(), "version 2, from epoch 77") || !slices.Equal(r.keys(), []string{key}) {
		t.Errorf("got %v, and the keys %q", err, r.keys())
	}
}

func TestARecreatedTopicIsNoticedEvenWhenItIsLonger(t *testing.T) {
	r := newRig(t)
	w, _ := r.claim(book, 0)
	r.must(w.Save(t.Context(), sample("first")))
	r.must(r.DeleteTopic(topic))
	r.create()
	for i := range 60 {
		r.Write(topic, kafka.Message{Key: fmt.Append(nil, i), Value: []byte("filler")})
	}
	if intact, err := w.Check(t.Context()); intact || err != nil {
		t.Errorf("got %v, %v", intact, err)
	}
	if err := w.Save(t.Context(), Checkpoint{Progress: []byte("alone")}); err == nil {
		t.Error("saved a checkpoint whose anchor is gone")
	}
}

// FuzzCheckpoint feeds the decoder raw records, and payloads under a valid checksum.
func FuzzCheckpoint(f *testing.F) {
	at := rank{7, 1}
	manifestKey, anchor := at.key("b", manifestName), []byte("anchor")
	good := fmt.Appendf(nil, `{"anchor":{"number":1,"chunks":1,"sha256":%q},"progress":{"sha256":%q}}`, digest(anchor), digest(nil))
	f.Add(good, anchor, manifestKey, true)
	f.Add([]byte(`{"progress":{"chunks":-1}}`), anchor, "b/99999999999999999999/1/x", true)
	f.Add(envelope{formatVersion, 7, good}.seal(manifestKey), []byte(magic), "", false)
	f.Fuzz(func(t *testing.T, text, chunk []byte, key string, seal bool) {
		if r, _ := parseKey(key); r.epoch < 0 || r.epoch >= maxEpoch {
			t.Errorf("%q has epoch %d", key, r.epoch)
		}
		values := map[string][]byte{manifestKey: text, at.key("b", anchorName+"-0"): chunk}
		for key, value := range values {
			if seal {
				values[key] = envelope{formatVersion, at.epoch, value}.seal(key)
			} else if e, err := unseal(key, value); err == nil && !bytes.Equal(e.seal(key), value) {
				t.Errorf("%q does not seal to itself", value)
			}
		}
		c, err := assemble("b", at, func([]string) (map[string][]byte, error) { return values, nil })
		if err != nil && !errors.Is(err, errDamaged) || err == nil && seal && len(c.Anchor) > 0 && !bytes.Equal(c.Anchor, chunk) {
			t.Errorf("got %+v, %v", c, err)
		}
	})
}
