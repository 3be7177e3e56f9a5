"""Energy levels by finite differences or spectral elements, in one or two coordinates, with a measured error."""

from fd_eigen._levels import Levels, levels
from fd_eigen._settings import Settings

__all__ = ["Levels", "Settings", "levels"]
