name: fleet
description: Cars charge overnight behind one feeder. lambda is the hourly price of its limit.
data:
  N: 200
  hours: 12
  tariff: "[0.25 - 0.1*sin(pi*(t + 0.5)/hours) for t in range(hours)]"    # per kWh
parameters:
  limit: 2.2*N                        # kW; try: aladin sweep --vary limit=380:600:12
subproblems:
  - name: car
    for: i in range(N)
    data:
      rating: 7.4 if i % 4 else 11    # kW
      need: 20 + 8*sin(i)             # kWh
    variables:
      duty: {shape: hours, lower: 0, upper: 1}
    let:
      power: rating*duty
      stored: 0.95*power - 0.004*power^2
    objective: dot(tariff, power)
    constraints:
      - sum(stored) >= need
      - duty[:3] == 0 if i % 5 == 0   # these come home late
coupling:
  - sum(car[i].power for i in range(N)) <= limit
