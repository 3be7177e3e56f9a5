"""What a sweep settles before any worker starts."""

import socket
import sys
from contextlib import nullcontext

import pytest

from validation._cases import load_case
from validation._cli import main
from validation._files import locked
from validation._methods import get_method
from validation._runner import _machine
from validation._sweeps import _cluster, _dispatch
from validation._sweeps._plan import largest_need, plan


@pytest.fixture
def refusal(tmp_path, capsys, monkeypatch):
    """The message of a sweep that must exit 2 without starting a cluster."""
    monkeypatch.setattr(_dispatch, "local_client", lambda workers: pytest.fail("a cluster was started"))

    def refuse(*words):
        assert main(["sweep", "pencil-f1", "--method", "ccs", "--out", str(tmp_path), *words]) == 2
        assert not list(tmp_path.glob("*.nc"))
        return capsys.readouterr().err.removeprefix("ccsval: error: ")

    return refuse


@pytest.mark.parametrize(
    ("varied", "start"),
    [
        (["model.mass=1,2,-1"], "model.mass: expected a number above 0, got -1 (in the run with model.mass = -1)"),
        (["model.bath.modes=1,2", "model.bath.y0=[1]"], "model.bath.y0: "),
        (["model.gama=1,2"], "model.gama: unknown key"),
        (["ccs.size=100,10000000"], "ccs.size: the run needs about"),
        (["splitop.order=2,4"], "splitop.order: changes nothing"),
        (["model.a=1", "model.a=2"], "model.a: is varied twice"),
        (["model.a=1,,2"], "model.a: a value is empty"),
        ([f"model.{key}={','.join('1' * 22)}" for key in ("a", "b", "mass")], "--vary: makes 10,648 runs"),
    ],
)
def test_one_bad_case_refuses_the_whole_sweep(varied, start, refusal):
    assert refusal(*(word for values in varied for word in ("--vary", values))).startswith(start)


def test_without_dask_it_says_how_to_install_it(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in refusal("--vary", "model.a=1")


def test_two_sweeps_cannot_share_a_folder(refusal, tmp_path):
    with locked(tmp_path / "summary.csv"):
        assert "another run is writing it" in refusal("--vary", "model.a=1")


def test_a_scheduler_that_does_not_answer_is_named(refusal, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert refusal("--vary", "model.a=1", "--scheduler", address).startswith("--scheduler: cannot connect")


@pytest.mark.parametrize(
    ("runs", "threads", "room", "workers_and_threads"),
    [(20, None, 99, (8, 1)), (3, None, 99, (3, 2)), (20, 4, 99, (4, 1)), (1, 64, 99, (1, 8)), (20, None, 2, (2, 4))],
)
def test_eight_cores_are_divided_among_as_many_runs_as_fit(runs, threads, room, workers_and_threads, monkeypatch):
    method = get_method("ccs")
    jobs = plan(load_case("pencil-f0"), method, {"ccs.seed": range(runs)})
    monkeypatch.setattr(_machine, "available_cores", lambda: 8)
    monkeypatch.setattr(_machine, "allowed_cores", lambda: 8)
    monkeypatch.setattr(_dispatch, "available_memory", lambda: room * largest_need(jobs, method, 10**10))
    monkeypatch.setattr(_dispatch, "local_client", nullcontext)
    with _dispatch._cluster(jobs, method, None, threads) as division:
        assert division == workers_and_threads
