"""CCS, as the suite sees it."""

from importlib import import_module

from ccs._defaults import memory_needed, resolve
from ccs._ladder import CcsLadder
from ccs._refusals import FEATURES
from ccs._settings import Settings
from qdmodel import Method

METHOD = Method(
    "ccs",
    Settings,
    # The propagator loads numba and SciPy, which reading a case file should not wait for.
    lambda *arguments, **options: import_module("ccs").Propagator(*arguments, **options),
    resolve,
    memory_needed,
    title="CCS, M = {size}",
    size_keys=("size",),
    small_state=True,
    drift_remedy="A basis that is too small gains energy: raise ccs.size, or end earlier.",
    ladder=CcsLadder,
    released_values={"placement": "thermal", "horizon": None, "renewal": None},
    look={"color": "#0072b2", "linestyle": "-", "marker": "o"},
    features=FEATURES,
)
