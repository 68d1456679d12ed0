package message

import (
	"fmt"

	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// SCR builds the SCR message from capital valued at origin, and records the
// SCR in the rolling window. Repeating it does not count it twice.
// In a bridged frame, only the net SCR and the parts' own are still those of the origin.
func (b *Builder) SCR(frame Frame, capital *valuation.Capital, origin Origin) (*producer.SCR, error) {
	var c converter
	slower := func(name string, f valuation.Figure) producer.Figure {
		if frame.Bridge.Sequence != 0 {
			return c.figure(name, f)
		}
		return origin.mark(c.figure(name, f), frame.Sequence)
	}
	warnings := append(excesses("scr", "the SCR", capital.SCRError, b.book.Tolerance.SCR, capital.Doubts), proxyWarnings(capital.Proxy)...)
	m := &producer.SCR{
		Header:                      b.header(b.notingHoldings(frame), warnings),
		SCR:                         slower("scr", capital.SCR),
		SCRConfidence:               valuation.SCRConfidence,
		ExpectedShortfall:           slower("expected_shortfall", capital.ExpectedShortfall),
		ExpectedShortfallConfidence: valuation.ExpectedShortfallConfidence,
	}
	if len(capital.Standalone) > 0 {
		m.Standalone = make(map[string]producer.Figure, len(capital.Standalone))
		for _, source := range capital.Standalone {
			m.Standalone[source.Name] = slower("a stand-alone SCR", source.SCR)
		}
		m.CentralLoss, m.Diversification = new(slower("central_loss", capital.CentralLoss)), new(slower("diversification", capital.Diversification))
	}
	if capital.NetSCR != nil {
		valued := origin // whose holdings the frame's may have replaced
		if origin.Sequence == 0 {
			valued = frame.Origin()
		}
		m.NetSCR = new(origin.mark(c.figure("net_scr", *capital.NetSCR), frame.Sequence))
		m.Positions, m.Holdings = b.positionsAt(valued), b.holdingsAt(valued.Quotes)
	}
	if len(capital.Parts) > 0 {
		m.Parts = make(map[string]producer.Part, len(capital.Parts))
		for _, part := range capital.Parts {
			m.Parts[part.Name] = producer.Part{SCR: origin.mark(c.figure("a part's SCR", part.SCR), frame.Sequence), Share: slower("a part's share", part.Share)}
		}
	}
	if p := capital.Proxy; p != nil {
		m.Proxy = &producer.Proxy{
			Terms: p.Terms, ValidationPoints: p.Points, Passed: p.Passed,
			MeanDeviation:    c.number("mean_deviation", p.MeanDeviation),
			WorstDeviation:   c.number("worst_deviation", p.WorstDeviation),
			ShareWithinLimit: c.number("share_within_limit", p.ShareWithinLimit),
		}
	}
	if c.err != nil {
		return nil, c.err
	}
	valuedAt := m.SCR.MarketTime
	if valuedAt.IsZero() {
		valuedAt = m.MarketTime
	}
	m.Rolling = b.Window.Add(valuedAt, m.SCR.Value)
	return m, nil
}

func (b *Builder) positionsAt(origin Origin) map[string]producer.Position {
	positions := map[string]producer.Position{}
	for _, index := range b.book.Indices {
		if position := positionIn(index, origin.Quotes, origin.QuoteTimes); position != nil {
			positions[index.Name] = *position
		}
	}
	return positions
}

func proxyWarnings(p *valuation.ProxyValidation) []producer.Warning {
	if p == nil || p.Passed {
		return nil
	}
	return []producer.Warning{{Code: producer.WarningProxyFailed, Message: fmt.Sprintf(
		"the SCR's proxy failed validation: it is off by %.2g%% of the account value on average and %.2g%% at worst, and %.0f%% of %d points are within the limit",
		100*p.MeanDeviation, 100*p.WorstDeviation, 100*p.ShareWithinLimit, p.Points)}}
}
