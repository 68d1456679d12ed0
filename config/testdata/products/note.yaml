name: note
columns:
  base: {kind: amount}
  rider_fee: {default: 1%, max: 0.05}
  tracked: {kind: index, default: EU}
tables:
  shares: {70: 0.5, 0: 1}
start: |
  first = level(tracked)
step: |
  charge(rider_fee, rider_fee)
  die(shares[age] * max(base * level(tracked) / first - account, 0))
