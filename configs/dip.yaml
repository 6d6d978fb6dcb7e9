# The distributed interior-point method: no local solves, and usually the fastest.
algorithm: dip
