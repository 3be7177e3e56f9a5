"""How long a step may be while a drive changes."""

import math

from qdmodel import Drive, Model

# A drive whose pieces last at least this many radians of the start's spreading leaves the step alone.
SLOW = 0.5
# No step takes more than about this share of a piece.
MOST_SHARE = 0.7
# A step serves while the drive would allow one between these multiples of it.
_SHORTEST = 0.7
_LONGEST = 2.8
# The flat top of a pulse lasts up to this many of its own pieces.
_FLAT_TOP = 4
# The clock must move, so no step is shorter than this many of its last digits.
_ULPS = 8


def _slow(model: Model) -> float:
    return SLOW * min(mass / gamma for gamma, mass in zip(model.ruler.gamma, model.masses, strict=True))


def useful_step(model: Model) -> float:
    """The longest `step` that still decides the steps inside a pulse."""
    return MOST_SHARE * _slow(model) if model.drive else math.inf


def stretch(model: Model, step: float, time: float, until: float) -> tuple[float, float]:
    """The longest step at `time`, which is `step` over a power of 2, and the time up to which it serves.

    Halving `step` halves it, also inside a pulse. It serves until the drive needs a shorter one or allows one four
    times as long, so that the phases are seldom tabulated again.
    """
    assert model.drive
    slow = max(_slow(model), step / MOST_SHARE)
    piece = _piece(model.drive, time, slow)
    longest = max(step / 2 ** round(math.log2(slow / piece)), _ULPS * math.ulp(time))
    while (time := time + piece) < until:
        piece = _piece(model.drive, time, slow)
        if not _SHORTEST < piece / slow * step / longest < _LONGEST:
            break
    return longest, time


def _piece(drive: Drive, time: float, slow: float) -> float:
    """The drive's piece at `time`, or half of it just after shorter ones.

    The errors of equal steps through a pulse cancel, so the step should not grow on its flat top.
    """
    piece = drive.longest_step(time, slow)
    before = (max(time - count * piece, 0.0) for count in range(1, _FLAT_TOP + 1))
    return max(piece / 2, min(piece, *(drive.longest_step(earlier, slow) for earlier in before)))
