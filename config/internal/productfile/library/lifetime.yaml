# Withdrawals for life. The base earns a bonus until they begin, and steps up to the account.
# The insurer pays once the account is empty, until the last life has died.
name: lifetime
columns:
  benefit_base: {kind: amount}
  premium: {kind: amount} # on which the bonus is counted
  death_base: {kind: amount, default: 0}
  start_age: {default: 65, min: 0, max: 120} # of the younger life
  withdrawal_rate: {default: 0, min: 0, max: 0.2} # 0 until withdrawals have begun
  bonus_rate: {default: 0.05, min: 0, max: 0.15}
  bonus_years: {default: 10, min: 0, max: 100}
  step_up_age: {default: 85, min: 0, max: 120}
  surrender_years: {default: 7, min: 0, max: 100} # of surrender charges
  base_fee: {default: 0.0125, min: 0, max: 0.05} # on the account
  rider_fee: {default: 0.011, min: 0, max: 0.05} # on the base
tables:
  single_rates: {0: 0.035, 60: 0.04, 65: 0.05, 75: 0.055, 80: 0.06} # by age at the first withdrawal
  joint_rates: {0: 0.03, 60: 0.035, 65: 0.045, 75: 0.05, 80: 0.055}
  # Multiples of the book's lapse rate:
  by_charges: {-1: 0.5, 0: 3, 1: 1} # by years since the surrender charges ended
  by_funding: {0.1: 0, 0.6: 0.3, 1: 1, 1.25: 1.25} # by account over base
start: |
  usual_lapses = lapse_rate
  lapse_rate = usual_lapses * by_charges[duration - surrender_years] * interpolate(by_funding, account / benefit_base)
step: |
  charge(base_fee, 0)
  collected = min(rider_fee * dt * benefit_base, account)
  earn(collected)
  account -= collected

  die(max(death_base - account, 0))

  income = withdrawal_rate * dt * benefit_base
  from_account = min(income, account)
  pay(income - from_account)
  death_base *= (account - from_account) / account
  account -= from_account

  if anniversary:
      younger = joint_age if joint and joint_age < age else age
      waiting = withdrawal_rate == 0
      if waiting and duration <= bonus_years:
          benefit_base += bonus_rate * premium
      if younger <= step_up_age:
          benefit_base = max(benefit_base, account)
      if waiting and younger >= start_age:
          withdrawal_rate = joint_rates[younger] if joint else single_rates[younger]
      lapse_rate = usual_lapses * by_charges[duration - surrender_years] * interpolate(by_funding, account / benefit_base)
