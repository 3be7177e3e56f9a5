"""The density of the system over time, as a GIF, which needs no encoder outside Python."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from validation._files import atomic_write, write_table
from validation._paper._evidence import Evidence
from validation._paper._plate import line
from validation._reports import Picture
from validation._reports._style import colour, styled

_HALF_WIDTH = 3.2
_MILLISECONDS_PER_FRAME = 80
_COLOURS = 48


def write_video(evidence: Evidence, directory: Path) -> Picture:
    """Write video.gif, and video.csv with the densities that it shows."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    tracks = []
    for curve in evidence.video:
        result = curve.result
        assert result.x is not None and result.density is not None
        inside = np.abs(result.x) <= _HALF_WIDTH
        tracks.append((line(curve, "ρ_S", [], x=result.x[inside]), result.density[:, inside]))
    times, levels = min((curve.result.times for curve in evidence.video), key=len), evidence.levels

    with styled(10):
        figure = Figure(figsize=(6.6, 4.2), dpi=100)
        canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.1, 0.12, 0.87, 0.69))
        ground: dict[str, Any] = {"color": colour("fd_eigen"), "alpha": 0.3, "linewidth": 0}
        axes.fill_between(
            levels.axes[0], levels.states[0] ** 2, label=f"ground state; {evidence.levels_source}", **ground
        )
        lines = [axes.plot(one.x, density[0], label=one.source, **one.look)[0] for one, density in tracks]
        top = 1.05 * max(float(density.max()) for _, density in tracks)
        axes.set(xlim=(-_HALF_WIDTH, _HALF_WIDTH), ylim=(0, top), xlabel="x", ylabel="ρ_S(x, t) for f = 3")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1.02), borderaxespad=0, borderpad=0, fontsize=9)
        clock = axes.text(0.03, 0.9, "", transform=axes.transAxes, fontweight="bold")
        for artist in lines:
            artist.set_animated(True)
        canvas.draw()
        background, frames = canvas.copy_from_bbox(figure.bbox), list[Image.Image]()
        for row, time in enumerate(times):
            canvas.restore_region(background)
            clock.set_text(f"t = {time:.2f}")
            axes.draw_artist(clock)
            for artist, (_, density) in zip(lines, tracks, strict=True):
                artist.set_ydata(density[row])
                axes.draw_artist(artist)
            frame = Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])
            # One palette for all frames keeps the colours still, and the file small.
            frames.append(frame.quantize(_COLOURS, palette=frames[0] if frames else None, dither=Image.Dither.NONE))

    gif = io.BytesIO()
    frames[0].save(
        gif, "GIF", save_all=True, append_images=frames[1:], duration=_MILLISECONDS_PER_FRAME, loop=0, optimize=False
    )
    atomic_write(directory / "video.gif", gif.getvalue())
    rows = (
        (curve.result.method, time, x, value)
        for curve, (one, density) in zip(evidence.video, tracks, strict=True)
        for time, values in zip(times, density, strict=False)
        for x, value in zip(np.asarray(one.x), values, strict=True)
    )
    write_table(directory / "video.csv", ("method", "t", "x", "rho_s"), rows)
    return Picture(
        "video.gif", f"The video. ρ_S(x, t) for f = 3 up to t = {times[-1]:g}, over the ground-state density."
    )
