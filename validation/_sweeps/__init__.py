"""Many runs of one case with some keys varied, on one machine or a cluster."""

from validation._sweeps._summary import Sweep
from validation._sweeps._sweep import sweep

__all__ = ["Sweep", "sweep"]
