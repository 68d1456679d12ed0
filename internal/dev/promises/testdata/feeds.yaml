# Uses every key of a feeds file.
- {topic: trades, only: {type: trade}, each: data, symbol: s, value: p, bid: b, ask: a, time: t, scale: 0.01}
