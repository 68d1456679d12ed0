package tick

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-faster/jx"

	"github.com/intraval/intraval/config"
)

const (
	maxBatchTicks = 10_000
	// maxSharedBytes bounds a field that each tick of a batch reads anew.
	maxSharedBytes = 1024
)

var errBatchTooLarge = errors.New("the batch holds more than 10,000 ticks")

// part is something of a tick that a feed may give a path to.
type part int

const (
	symbolPart part = iota
	valuePart
	bidPart
	askPart
	timePart
	partCount
)

// parts gives each part's key in the feeds file, and the spellings that its path replaces.
var parts = [partCount]struct {
	key      string
	from, to field
}{
	{"symbol", symbolField, tickerField},
	{"value", valueField, midField},
	{"bid", bidField, bidField},
	{"ask", askField, askField},
	{"time", timeField, tsField},
}

// shape says where a feed's records hold their ticks.
type shape struct {
	plain    bool // one tick to a record, in the usual spellings
	only     []condition
	each     string
	paths    [partCount]string
	replaced [fieldCount]bool
}

type condition struct {
	path    string
	allowed []string
}

func newShape(feed config.Feed) shape {
	s := shape{each: feed.Each, paths: [...]string{feed.Symbol, feed.Value, feed.Bid, feed.Ask, feed.Time}}
	for _, path := range slices.Sorted(maps.Keys(feed.Only)) {
		s.only = append(s.only, condition{path, feed.Only[path]})
	}
	for p, path := range s.paths {
		for f := parts[p].from; f <= parts[p].to; f++ {
			s.replaced[f] = path != ""
		}
	}
	s.plain = s.only == nil && s.each == "" && s.paths == [partCount]string{}
	return s
}

// readTree finds the ticks of a parsed record. Its error is the whole record's.
func (d *Decoder) readTree(ctx context.Context, root tree) error {
	if !root.isBranch() {
		return fmt.Errorf("the record is %s, and no tick", excerpt(string(root.text())))
	}
	if d.shape.each == "" && root.kind() == jx.Array && !slices.ContainsFunc(d.shape.paths[:], startsWithIndex) {
		return bareListError(root)
	}
	outside := root
	if d.shape.each == "." && root.kind() == jx.Array {
		outside = nil // a path such as 0 means each tick's first element
	}
	met, open, err := meets(outside, d.shape.only)
	if err != nil || !met {
		return err
	}
	if d.shape.each == "" {
		if open == nil {
			tick, err := d.readTick(ctx, root, nil)
			d.decoded = append(d.decoded, Decoded{tick, err})
		}
		return nil
	}

	return d.readBatch(ctx, root, outside, open)
}

// readBatch takes the ticks that meet the conditions which their record left open.
func (d *Decoder) readBatch(ctx context.Context, root, outside tree, open []condition) error {
	batch, err := d.shape.batch(root)
	if err != nil {
		if open != nil && !errors.Is(err, errBatchTooLarge) {
			return nil // nothing says that this record is wanted
		}
		return err
	}
	var shared fields
	if err := d.shape.collect(&shared, outside, true); err != nil {
		return err
	}
	for f := range shared {
		if len(shared[f].text) > maxSharedBytes {
			return fmt.Errorf("the batch's %s is longer than 1 KiB", fieldNames[f])
		}
	}
	add := func(index int, element tree) {
		met, unmet, err := meets(element, open)
		var tick Tick
		if err == nil {
			if !met || unmet != nil {
				return
			}
			tick, err = d.readTick(ctx, element, &shared)
		}
		if err != nil && batch.kind() == jx.Array {
			err = fmt.Errorf("element %d of the batch: %w", index, err)
		}
		d.decoded = append(d.decoded, Decoded{tick, err})
	}
	if batch.kind() == jx.Object {
		add(0, batch)
		return nil
	}
	for index, element := range batch.children() {
		add(index, element)
	}
	return nil
}

func startsWithIndex(path string) bool { return path != "" && isDigit(path[0]) }

// meets reports whether no condition fails, and returns those whose path is not there.
func meets(t tree, conditions []condition) (met bool, open []condition, err error) {
	for _, c := range conditions {
		found, err := t.find(c.path)
		switch {
		case err != nil:
			return false, nil, err
		case found == nil:
			open = append(open, c)
		case !slices.ContainsFunc(c.allowed, func(text string) bool { return text == string(found.text()) }):
			return false, nil, nil
		}
	}
	return true, open, nil
}

// batch returns the list at each, or the one tick that stands in its place.
func (s *shape) batch(root tree) (batch tree, err error) {
	if s.each != "." {
		batch, err = root.find(s.each)
	} else if batch = root; root.unwrapped().kind() == jx.Array {
		batch = root.unwrapped()
	}
	switch {
	case err != nil:
		return nil, err
	case batch == nil || batch.kind() == jx.Null:
		return nil, missingError("each", s.each, batch != nil, root)
	case !batch.isBranch():
		return nil, fmt.Errorf("each is %q, which holds %s and no list of ticks", s.each, excerpt(string(batch.text())))
	}
	for index := range batch.children() {
		if index == maxBatchTicks && batch.kind() == jx.Array {
			return nil, errBatchTooLarge
		}
	}
	return batch, nil
}

// collect takes a tick's fields from their paths and spellings. Of the record
// around a batch it takes only what the ticks may share.
func (s *shape) collect(found *fields, t tree, around bool) error {
	for p, path := range s.paths {
		if path == "" || around && part(p) != symbolPart && part(p) != timePart {
			continue
		}
		at, err := t.find(path)
		if err != nil {
			return err
		}
		if at != nil && at.kind() != jx.Null {
			_ = found.set(parts[p].from, at.kind(), at.text()) // nothing else sets this field
		}
	}
	return s.collectSpellings(found, t, around)
}

func (s *shape) collectSpellings(found *fields, t tree, around bool) (err error) {
	for _, member := range t.children() {
		f, known := fieldNamed(member[0].Name)
		switch kind := member.kind(); {
		case known && kind != jx.Null && !s.replaced[f] && (!around || !f.isPrice()) && (!member.isBranch() || !s.enters(member)):
			err = found.set(f, kind, member.text())
		case kind == jx.Object && string(member[0].Name) == envelope:
			err = s.collectSpellings(found, member, around)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// enters reports whether a path leads into a member, which then is no field
// itself, whatever its name: price is not the value beside a bid at price.bid.
func (s *shape) enters(member tree) bool {
	through := func(path string) bool {
		path = strings.TrimPrefix(path, envelope+".")
		step, _, _ := strings.Cut(path, ".")
		return step == string(member[0].Name)
	}
	return through(s.each) || slices.ContainsFunc(s.paths[:], through)
}

// readTick reads one tick, which may lean on the fields that its batch shares.
func (d *Decoder) readTick(ctx context.Context, t tree, shared *fields) (Tick, error) {
	if !t.isBranch() && d.shape.each != "" {
		return Tick{}, fmt.Errorf("it is %s, and no tick", excerpt(string(t.text())))
	}
	var found fields
	if err := d.shape.collect(&found, t, false); err != nil {
		return Tick{}, err
	}
	if shared != nil {
		found.inherit(shared)
	}
	if err := d.shape.checkPaths(&found, t); err != nil {
		symbol, _ := d.symbol(ctx, &found)
		return Tick{Symbol: symbol}, err
	}
	var tick Tick
	if err := d.fill(ctx, &tick, &found); err != nil {
		return d.shape.explain(Tick{Symbol: tick.Symbol}, err, &found, t)
	}
	return tick, nil
}

// checkPaths lets nothing stand in for a path that leads nowhere, but for the
// feed's own paths to a price: it may send both trades and quotes.
func (s *shape) checkPaths(found *fields, t tree) error {
	lacks := func(p part) bool {
		at := found[parts[p].from]
		return at.kind == jx.Invalid || p == symbolPart && len(at.text) == 0
	}
	has := func(p part) bool { return s.paths[p] != "" && !lacks(p) }
	priced := has(valuePart) || has(bidPart) && has(askPart)
	for p := range partCount {
		isPrice := parts[p].from.isPrice()
		if s.paths[p] == "" || !lacks(p) || isPrice && priced {
			continue
		}
		at, _ := t.find(s.paths[p])
		if at != nil && isPrice {
			if _, _, err := found.value(); err == nil {
				continue // the path is right, and this tick has its price in the usual spellings
			}
		}
		return missingError(parts[p].key, s.paths[p], at != nil, t)
	}
	return nil
}
