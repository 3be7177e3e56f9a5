"""The one model definition, and the result type that every propagator returns. Units have ħ = 1."""

from qdmodel._errors import BlowUpError, InputError
from qdmodel._model import Gaussian, Model
from qdmodel._pencil import pencil
from qdmodel._polynomial import Polynomial
from qdmodel._propagator import Gauge, Propagator, Sample
from qdmodel._recorder import Recorder, record
from qdmodel._result import Result

__all__ = [
    "BlowUpError",
    "Gauge",
    "Gaussian",
    "InputError",
    "Model",
    "Polynomial",
    "Propagator",
    "Recorder",
    "Result",
    "Sample",
    "pencil",
    "record",
]
