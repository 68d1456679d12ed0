# An index-linked annuity with a floor: the holder takes the first losses, and the insurer all beyond them.
# What is valued is the credits alone. The investment itself lies in the general account.
name: floor
deaths: false # whoever leaves takes the fair value of the credits to come
columns:
  investment: {kind: amount} # at the start of the current segment
  index: {kind: index}
  start_level: {min: 0.000001} # of the index, then
  segment_years: {default: 1, min: 0.08, max: 30}
  cap: {min: 0} # on the credit of a whole segment
  floor: {default: 0.1, min: 0, max: 1} # the most that a segment can lose
  participation: {default: 1, min: 0, max: 5} # in gains, before the cap
start: |
  lapse_rate = 0
step: |
  if every(segment_years) or maturity:
      closing_level = level(index)
      performance = closing_level / start_level - 1
      gain = min(participation * max(performance, 0), cap)
      loss = min(max(-performance, 0), floor)
      pay(investment * (gain - loss))
      investment *= 1 + gain - loss
      start_level = closing_level
