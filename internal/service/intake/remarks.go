package intake

import (
	"sync"
)

// remarks remembers the symbols that the log has spoken of.
type remarks struct {
	mutex            sync.Mutex
	unknown, undated map[string]bool
}

// remarkOn logs, once for a symbol, what is no fault of a tick but may be one of the feed's set-up.
func (in *Intake) remarkOn(a *arrival, followed bool) {
	const maxUnknown = 10
	symbol := a.tick.Symbol
	if symbol == "" || followed && !a.undated {
		return
	}
	said := &in.remarks
	said.mutex.Lock()
	defer said.mutex.Unlock()
	switch {
	case followed && !said.undated[symbol]:
		said.undated[symbol] = true
		in.log.Warn("a tick has no time, timestamp or ts, so its record's timestamp stands in; this is logged once for each symbol",
			"symbol", symbol, "fields", a.fields, "topic", a.record.Topic, "partition", a.record.Partition, "offset", a.record.Offset)
	case followed, len(said.unknown) == maxUnknown, said.unknown[symbol]:
	case !in.Follows(symbol):
		said.unknown[symbol] = true
		in.log.Info("skipping an unknown symbol, which no book here follows; only the first few are logged",
			"symbol", symbol[:min(len(symbol), 100)], "topic", a.record.Topic, "partition", a.record.Partition, "offset", a.record.Offset)
	}
}
