"""A figure that a notebook can show."""

from matplotlib.figure import Figure

from validation._reports._style import rendered, styled

FONT_SIZE = 10


class ShownFigure(Figure):
    """IPython draws a plain figure only once pyplot has opened one. This one needs no pyplot."""

    def _repr_png_(self) -> bytes:
        with styled(FONT_SIZE):
            return rendered(self, "png", dpi=90)
