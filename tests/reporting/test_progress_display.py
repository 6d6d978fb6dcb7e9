import io
import sys

from aladin_cli import Progress
from aladin_cli.reporting.progress import progress_display


class Terminal(io.StringIO):
    def isatty(self):
        return True


def iterate(count, seconds_each=0.0, title="title"):
    with progress_display(title) as observe:
        for k in range(1, count + 1):
            observe(Progress(k, k * seconds_each, 1.25, 0, 1e-4, 0.5, 0.25, 0, 0, violation=1e-3))


def shown_iterations(capsys):
    captured = capsys.readouterr()
    assert captured.out == ""
    return [int(line.split()[0]) for line in captured.err.splitlines()[2:]]


def test_a_pipe_gets_thinned_lines_ending_with_the_last(capsys):
    iterate(1234)
    expected = [*range(1, 51), *range(60, 501, 10), *range(600, 1201, 100), 1234]
    assert shown_iterations(capsys) == expected


def test_slow_iterations_are_never_thinned(capsys):
    iterate(60, seconds_each=10)
    assert shown_iterations(capsys) == list(range(1, 61))


def test_a_terminal_gets_a_live_view_in_which_names_stay_text(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    iterate(30, title="[bold]cart[/nothing]")
    drawn = terminal.getvalue()
    assert "[bold]cart[/nothing]" in drawn
    assert "30 1.25 1.00e-03" in " ".join(drawn.split())
    assert "\x1b[?25h" in drawn, "the cursor is shown again"
