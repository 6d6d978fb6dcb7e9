"""The method that the options ask for. Only that one is imported."""

from __future__ import annotations

from aladin_cli.algorithms.method import Method
from aladin_cli.algorithms.share import Share


def make_method(share: Share) -> Method:
    match share.options.method:
        case "aladin":
            from aladin_cli.algorithms.barrier.aladin import Aladin

            return Aladin(share)
        case "dip":
            from aladin_cli.algorithms.barrier.dip import InteriorPoint

            return InteriorPoint(share)
        case "alpha":
            from aladin_cli.algorithms.published.alpha import Alpha

            return Alpha(share)
        case "admm":
            from aladin_cli.algorithms.admm import Admm

            return Admm(share)
        case "central":
            from aladin_cli.algorithms.central import Central

            return Central(share)
    raise AssertionError(f"no method {share.options.method}")
