"""What the command sets for its process, so that it starts quickly and computes undisturbed."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from aladin_cli.solving.processes.launch import THREAD_VARIABLES


def prepare_environment() -> None:
    """Sets the environment variables that NumPy and pydantic read when they load."""
    # BLAS threads slow our small blocks and fight with workers.
    if not any(variable in os.environ for variable in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    # The search for plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Hides what is imported within from the garbage collector, as modules live until the end."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
