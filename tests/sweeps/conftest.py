import os
from pathlib import Path

import pytest


@pytest.fixture(scope="module", autouse=True)
def loopback_only(tmp_path_factory):
    """Every process started here is held to loopback, and can import the tests' own propagators."""
    log, here = tmp_path_factory.mktemp("guard") / "off-loopback.log", Path(__file__).parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(map(str, (here / "loopback", here.parents[1]))), prepend=os.pathsep)
        patch.setenv("OFF_LOOPBACK_LOG", str(log))
        yield
    assert not log.exists(), log.read_text()
