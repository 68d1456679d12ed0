name: extract
as_of: 2020-03-06
mortality: makeham
indices:
  - {name: SPX, close: 2972.37, volatility: 0.2, real_world: {drift: 0.06, volatility: 0.2}}
rates: 0.03
portfolio: inforce.csv
ignore_columns: [age, NOTES]
columns:
  id: POL_NUM
  sex: {from: GNDR, values: {1: M, 2: F}}
  birth_date: {from: DOB, days_since: 1960-01-01}
  term: {from: TERM_MTHS, scale: 1/12}
  account_value: AV
  death_benefit: {value: return}
  death_base: {from: GUAR_CENTS, scale: 0.01}
  living_benefit: {from: RIDER, values: {WB: withdrawal, AB: accumulation}}
  living_base: {from: GUAR_CENTS, scale: 0.01}
  withdrawal_rate: {from: WD_%, scale: 1%}
  rider_fee: {from: FEE_BP, scale: 0.0001}
