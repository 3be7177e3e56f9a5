"""The estimate against the true error."""

from collections.abc import Sequence

from validation._calibration._claims import Claim
from validation._reports._style import GREY, INK, log_axis, point_look, rendered, styled

_RANGE = (1e-8, 1.0)


def calibration_figure(claims: Sequence[Claim]) -> bytes:
    """A PNG. A point below the solid line is an estimate that is too small."""
    from matplotlib.figure import Figure

    shown = [claim for claim in claims if claim.error and claim.error_estimate]
    values = [*_RANGE, *(claim.error_estimate or 1 for claim in shown)]
    with styled():
        figure = Figure(figsize=(5.6, 4.6), layout="constrained")
        axes = figure.subplots()
        low, high = min(values), max(values)
        axes.plot([low, high], [low, high], color=INK, linewidth=1, label="estimate = error")
        axes.plot([low, high], [10 * low, 10 * high], color=GREY, linewidth=1, linestyle="--", label="10 × error")
        for method in dict.fromkeys(claim.method for claim in shown):
            points = [(claim.error, claim.error_estimate) for claim in shown if claim.method == method]
            axes.plot(*zip(*points, strict=True), **point_look(method), markersize=3.5, alpha=0.7, label=method)
        for which in "xy":
            log_axis(axes, which, low, high)
        axes.set(xlabel="distance from the reference", ylabel="error_estimate")
        axes.legend(loc="lower right")
        return rendered(figure, "png", dpi=120)
