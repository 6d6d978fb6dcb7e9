"""Irregular points that are the same on any number of processes."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices

_GOLDEN_RATIO = 0.6180339887498949


def jitter(seeds: Indices, draw: int) -> Floats:
    """Irregular numbers in (−1, 1) that depend on each variable's seed, not on its process."""
    turns = (seeds + 1.0) * (draw + 1) * _GOLDEN_RATIO
    return 2 * (turns - np.floor(turns)) - 1


def probe_between(low: Floats, high: Floats, seeds: Indices, draw: int) -> Floats:
    return low + (high - low) * (1 + jitter(seeds, draw)) / 2
