# A segregated fund, with guarantees at death and at maturity. The maturity guarantee renews when it falls due.
# A holder who is far enough ahead resets it, which locks the gain in and starts the wait again.
name: segregated-fund
columns:
  maturity_base: {kind: amount} # the deposit, or the account at the last reset or renewal
  death_base: {kind: amount}
  years_to_guarantee: {min: 0, max: 100} # until the maturity guarantee next falls due
  guarantee_years: {default: 10, min: 1, max: 100} # from a reset or a renewal
  maturity_level: {default: 0.75, min: 0, max: 1} # the share of the base that is guaranteed
  death_level: {default: 1, min: 0, max: 1}
  reset_trigger: {default: 1.15, min: 1} # account over maturity base
  death_reset_years: {default: 3, min: 0.08, max: 100}
  reset_age: {default: 80, min: 0, max: 120} # after which there are no resets of either kind
  base_fee: {default: 0.015, min: 0, max: 0.05} # on the account
  rider_fee: {default: 0.006, min: 0, max: 0.05} # likewise
start: |
  due = years_to_guarantee
step: |
  charge(base_fee + rider_fee, rider_fee)
  die(max(death_level * death_base - account, 0))

  if time > due - dt / 2 or maturity:
      top_up = max(maturity_level * maturity_base - account, 0)
      pay(top_up)
      account += top_up
      maturity_base = account
      due = time + guarantee_years

  if age <= reset_age:
      if every(death_reset_years):
          death_base = max(death_base, account)
      if anniversary and account > reset_trigger * maturity_base:
          maturity_base = account
          due = time + guarantee_years
