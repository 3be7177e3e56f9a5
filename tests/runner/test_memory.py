import json
import re

import pytest

from qdmodel import InputError
from validation._cases import load_case
from validation._methods import get_method
from validation._runner import require_memory
from validation._runner._machine import _cgroup_room

GB = 10**9


def need(case, name):
    method = get_method(name)
    resolved = method.resolve(case.model, case.settings(method))
    return require_memory(method, case.model, resolved, len(case.times), saving=True, available=2 * GB)


@pytest.mark.parametrize(
    ("name", "setting"),
    [("ccs", "ccs.size=1000000"), ("splitop", "splitop.points=[256,256,256,256]"), ("fock", "fock.cut=1e300")],
)
def test_a_refusal_names_the_key_the_need_and_a_value_that_fits(name, setting):
    with pytest.raises(InputError) as caught:
        need(load_case("pencil-f3", [setting]), name)
    assert caught.value.key == setting.partition("=")[0]
    advice = re.fullmatch(
        r"the run needs about .+B of memory, and 2 GB is available; \S+ = (.+) would fit", caught.value.problem
    )
    assert GB < need(load_case("pencil-f3").overridden({caught.value.key: json.loads(advice[1])}), name) <= 2 * GB


def test_too_many_rows_are_blamed_on_the_spacing():
    with pytest.raises(InputError, match=r"^time\.every: with 3,000,001 output times") as caught:
        need(load_case("pencil-f0", ["time.every=1e-4"]), "splitop")
    factor = int(re.search(r"(\d+) times larger", caught.value.problem)[1])
    assert GB < need(load_case("pencil-f0", [f"time.every={factor}e-4"]), "splitop") <= 2 * GB


def test_where_no_value_fits_another_method_is_advised():
    with pytest.raises(InputError, match=r"^splitop\.points: .*another method"):
        need(load_case("pencil-f2", ["model.bath.modes=13"]), "splitop")


@pytest.mark.parametrize(
    ("files", "room"),
    [
        ({}, []),
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": "max"}, []),
        (
            {
                "proc/self/cgroup": "0::/job/step",
                "sys/fs/cgroup/job/step/memory.max": "max",
                "sys/fs/cgroup/job/memory.max": "1000",
                "sys/fs/cgroup/job/memory.current": "400",
                "sys/fs/cgroup/job/memory.stat": "anon 250\nactive_file 50\ninactive_file 100",
            },
            [750],
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/hidden/from/us",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "400",
            },
            [600],
        ),
    ],
)
def test_the_limit_of_a_container_or_a_batch_job_is_found(files, room, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(_cgroup_room(tmp_path)) == room
