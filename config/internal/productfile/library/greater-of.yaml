# A death benefit and an income benefit, both on the greater of a roll-up and a ratchet.
# After a wait, some holders turn the base into an annuity each year: the more it is worth, the more do.
name: greater-of
columns:
  rollup_base: {kind: amount}
  ratchet_base: {kind: amount}
  premium: {kind: amount}
  rollup_rate: {default: 0.05, min: 0, max: 0.15}
  rollup_limit: {default: 2, min: 1, max: 100} # in premiums
  freeze_age: {default: 80, min: 0, max: 120} # after which neither base grows
  wait_years: {default: 10, min: 0, max: 100}
  income_ratio: {default: 0.9, min: 0, max: 2} # of the base that buys the annuity; 0 leaves the death benefit alone
  annuity_rate: {default: 0.01, min: -0.05, max: 0.15} # at which it is bought
  base_fee: {default: 0.0125, min: 0, max: 0.05} # on the account
  rider_fee: {default: 0.01, min: 0, max: 0.05} # on the base
tables:
  take_up: {0: 1, 0.1: 0.3, 0.6: 0.15, 1: 0} # a year, by account over the annuity's worth
  by_funding: {0.1: 0, 0.6: 0.3, 1: 1} # multiples of the book's lapse rate, by account over base
start: |
  guarantee = max(rollup_base, ratchet_base)
  usual_lapses = lapse_rate
  lapse_rate = usual_lapses * interpolate(by_funding, account / guarantee)
step: |
  charge(base_fee, 0)
  collected = min(rider_fee * dt * guarantee, account)
  earn(collected)
  account -= collected

  die(max(guarantee - account, 0))

  if anniversary:
      if age <= freeze_age:
          rollup_base += min(rollup_rate * rollup_base, max(rollup_limit * premium - rollup_base, 0))
          ratchet_base = max(ratchet_base, account)
          guarantee = max(rollup_base, ratchet_base)
      lapse_rate = usual_lapses * interpolate(by_funding, account / guarantee)

  if income_ratio > 0 and duration >= wait_years and (anniversary or maturity):
      yearly_income = income_ratio * guarantee / annuity(annuity_rate)
      worth = yearly_income * annuity()
      leave(1 if maturity else interpolate(take_up, account / worth), max(worth - account, 0))
