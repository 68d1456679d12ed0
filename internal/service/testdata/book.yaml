# Made up by: intraval generate --kind paper --contracts 12 --seed 1
name: paper
as_of: 2020-03-06
currency: USD
portfolio: contracts.csv
mortality: makeham
step: annual
indices:
  - name: IDX
    close: 100
    volatility: {value: 0.2, symbol: VOL}
    real_world: {drift: 0.03, volatility: 0.2}
rates: {value: 0.03, symbol: RATE}
