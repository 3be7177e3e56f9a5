import pytest

import splitop._grid


@pytest.fixture(autouse=True)
def _guessed_plans(monkeypatch):
    """Measuring FFT plans would take longer than most of these runs."""
    monkeypatch.setattr(splitop._grid, "PLANNING_SECONDS", 1e-3)
