"""The one model definition, and the result type that every propagator returns. Units have ħ = 1."""

from qdmodel._drive import Drive
from qdmodel._errors import InputError
from qdmodel._factor import Factor
from qdmodel._gaussian import Gaussian
from qdmodel._ladder import Ladder, Probe, Residual
from qdmodel._method import Method, Referee
from qdmodel._model import Model
from qdmodel._pencil import pencil
from qdmodel._polynomial import Polynomial
from qdmodel._products import ProductSum
from qdmodel._propagator import Propagator, Sample
from qdmodel._recorder import Recorder, record
from qdmodel._result import ABSORBED, RESIDUAL, RETURNING, BlowUpError, Gauge, Result, Stop
from qdmodel._tabulated import Tabulated

__all__ = [
    "ABSORBED",
    "RESIDUAL",
    "RETURNING",
    "BlowUpError",
    "Drive",
    "Factor",
    "Gauge",
    "Gaussian",
    "InputError",
    "Ladder",
    "Method",
    "Model",
    "Polynomial",
    "Probe",
    "ProductSum",
    "Propagator",
    "Recorder",
    "Referee",
    "Residual",
    "Result",
    "Sample",
    "Stop",
    "Tabulated",
    "pencil",
    "record",
]
