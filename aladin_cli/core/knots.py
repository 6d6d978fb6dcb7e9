"""How a function says that a switch in it joins pieces smoothly, as those of a spline."""

KNOT_MARKER = 2.0**-37
"""`copysign(KNOT_MARKER, distance)` is such a switch, and does not count as a jump.

No model holds this number by chance, and as a power of two it divides out exactly.
"""
