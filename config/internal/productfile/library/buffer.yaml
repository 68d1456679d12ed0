# An index-linked annuity with a buffer: the insurer takes the first losses, and the holder all beyond them.
# What is valued is the credits alone. The investment itself lies in the general account.
name: buffer
deaths: false # whoever leaves takes the fair value of the credits to come
columns:
  investment: {kind: amount} # at the start of the current segment
  index: {kind: index}
  start_level: {min: 0.000001} # of the index, then
  segment_years: {default: 1, min: 0.08, max: 30}
  cap: {min: 0} # on the credit of a whole segment
  buffer: {default: 0.1, min: 0, max: 1} # the fall in a segment that costs the holder nothing
  participation: {default: 1, min: 0, max: 5} # in gains, before the cap
start: |
  lapse_rate = 0
step: |
  if every(segment_years) or maturity:
      closing_level = level(index)
      performance = closing_level / start_level - 1
      gain = min(participation * max(performance, 0), cap)
      loss = max(-performance - buffer, 0)
      pay(investment * (gain - loss))
      investment *= 1 + gain - loss
      start_level = closing_level
