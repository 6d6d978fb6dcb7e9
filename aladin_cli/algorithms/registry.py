"""The method that the options ask for. Only that one is imported."""

from __future__ import annotations

from aladin_cli.algorithms.method import Method
from aladin_cli.algorithms.share import Share


def _make_method(share: Share) -> Method:
    match share.options.method:
        case "aladin" | "dip":
            from aladin_cli.algorithms.barrier.loop import BarrierMethod

            return BarrierMethod(share)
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


class Methods:
    """Keeps a share's method for as long as it fits: it holds the scaled coupling's values."""

    def __init__(self, share: Share) -> None:
        self.share = share
        self._method: Method | None = None

    def current(self) -> Method:
        """All processes must ask together."""
        changes = self.share.take_coupling_changes()
        if self._method is None or any(has_changed() for has_changed in changes):
            self._method = _make_method(self.share)
        return self._method

    def discard(self) -> None:
        self._method = None
