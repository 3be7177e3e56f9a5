"""The start and the target: products of one wave function for each coordinate, and how those are prepared."""

from qdmodel.starts._eigenstate import MAX_LEVEL
from qdmodel.starts._line import NO_WALLS, Line
from qdmodel.starts._prepare import prepared
from qdmodel.starts._product import Gaussian, ProductState
from qdmodel.starts._shape import Shape
from qdmodel.starts._wave import Packet, Wave

__all__ = ["MAX_LEVEL", "NO_WALLS", "Gaussian", "Line", "Packet", "ProductState", "Shape", "Wave", "prepared"]
