"""How a function says that a switch in it joins pieces smoothly, as those of a spline."""

SEAM = 2.0**-37
"""`copysign(SEAM, distance)` is such a switch, and does not count as a jump.

No model holds this number by chance, and as a power of two it divides out exactly.
"""
