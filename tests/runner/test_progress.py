import sys

import pytest

from validation._runner import _progress, progress_bar


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: now[0])
    return now


def test_a_log_gets_occasional_plain_lines_with_the_time_left(clock, capsys):
    with progress_bar("t =", 4600, start=1000) as show:
        for second in range(3600):
            clock[0] = second
            show(1000 + second)
    out, errors = capsys.readouterr()
    lines = errors.split("\n")[:-1]
    assert (out, lines[0]) == ("", "t = 1005 of 4600 (22%), 0:59:55 left")
    assert 12 <= len(lines) <= 20
    assert all(line.isprintable() for line in lines)


def test_a_terminal_gets_a_bar_with_the_time_left(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("[red]t =", 10) as show:
        clock[0] = 30
        show(5)
    out, errors = capsys.readouterr()
    assert out == ""
    assert "━" in errors and "[red]t = 5 of 10 (50%), 0:00:30 left" in errors
