from textwrap import dedent

import pytest
from parties import Parties
from places import PROBLEMS


@pytest.fixture
def deployed(tmp_path):
    """Deploys a bundled problem by its name, or else the first of some files' texts."""
    made = []

    def make(problem, **settings):
        if isinstance(problem, dict):
            for name, text in problem.items():
                (tmp_path / name).write_text(dedent(text), encoding="utf-8")
        path = tmp_path / next(iter(problem)) if isinstance(problem, dict) else None
        made.append(Parties(path or PROBLEMS / f"{problem}.yaml", tmp_path / "parties", **settings))
        return made[-1]

    yield make
    for one in made:
        one.stop()
