import threading
from concurrent.futures import ThreadPoolExecutor

from aladin_cli.core.per_thread import PerThread


class Witness:
    """Notes whether the thread that drops it is the one that has made it."""

    def __init__(self, drops):
        self.drops, self.maker = drops, threading.get_ident()

    def __del__(self):
        self.drops.append(threading.get_ident() == self.maker)


def test_each_thread_has_one_value():
    values = PerThread(threading.get_ident)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(values.get).result() != values.get() == threading.get_ident()
    lists = PerThread(list)
    assert lists.get() is lists.get()


def test_a_value_is_dropped_by_its_maker():
    drops = []
    first, second = (PerThread(lambda: Witness(drops)) for _ in range(2))
    with ThreadPoolExecutor(1) as other:

        def use(values):
            other.submit(lambda: bool(values.get())).result()
            other.submit(int).result()  # it has let go of the task before

        first.get()
        use(first)
        del first
        assert drops == [True]
        use(second)
        assert drops == [True] * 2
    assert drops == [True] * 3
