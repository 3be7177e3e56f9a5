import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccs
from qdmodel import InputError, pencil
from validation._cases import (
    builtin_description,
    builtin_names,
    case_from_dict,
    load_case,
    parse_setting,
    parse_variation,
    starter_text,
)

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)
EVERY_KEY = """
[model]
kind = "pencil"
a = 3
b = 0.5
mass = 2
gamma = 1.5
x0 = 0.1
p0 = 0.2
[model.bath]
mass = 0.3
counter_term = false
modes = 2
omega_co = 5
f_co = 11
g = 0.4
y0 = [1, 2]
p0 = [3, 4]
[time]
end = 2
every = 0.5
[ccs]
size = 99
seed = 7
step = 0.025
symmetry = false
[splitop]
points = [32, 16, 16]
ranges = [[-3.5, 3.5], [-30, 30], [-20, 20]]
step = 0.01
order = 2
"""
WELL = """# Hénon – Heiles
name = "Hénon"
[model]
kind = "polynomial"
coordinates = ["x"]
potential = '''–x^2
  + x^4/4'''
gamma = [2]
"""


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "mine.toml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_case(path)

    return load


def test_every_key_reaches_the_model_and_the_settings(loaded):
    case = loaded(EVERY_KEY)
    well = {"a": 3, "b": 0.5, "mass": 2, "gamma": 1.5, "x0": 0.1, "p0": 0.2}
    bath = {"modes": 2, "omega_co": 5, "f_co": 11, "g": 0.4, "y0": [1, 2], "bath_p0": [3, 4]}
    assert case.model == pencil(**well, **bath, bath_mass=0.3, counter_term=False)
    assert case.bare_model == pencil(**well)
    assert case.settings("ccs") == ccs.Settings(size=99, seed=7, step=0.025, symmetry=False)
    assert case.settings("splitop").ranges == ((-3.5, 3.5), (-30, 30), (-20, 20))
    assert (case.name, case.kind, case.times.tolist()) == ("mine", "pencil", [0, 0.5, 1, 1.5, 2])


def test_the_defaults_are_the_papers(loaded):
    assert loaded('[model]\nkind = "pencil"').model == pencil()
    assert loaded('[model]\nkind = "pencil"\n[model.bath]').model == pencil(modes=2)
    for modes in range(6):
        case = load_case(f"pencil-f{modes}")
        assert (case.model, case.end, case.every) == (pencil(modes=modes), 300, 0.5)


@pytest.mark.parametrize("name", builtin_names())
def test_a_builtin_case_is_described_and_round_trips(name, loaded):
    assert builtin_description(name)[0] not in "[#"
    assert loaded(load_case(name).to_toml()) == load_case(name)


@pytest.mark.parametrize("kind", ["pencil", "polynomial"])
def test_a_starter_loads_with_its_optional_settings_switched_on(kind, loaded):
    before, _, tables = starter_text(kind).partition("\n[ccs]")
    case = loaded(f"{before}\n[ccs]{re.sub('(?m)^# ', '', tables)}")
    assert (case.kind, len(case.settings("splitop").points)) == (kind, case.model.dimension)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, line_end, loaded):
    case = loaded(WELL.replace("\n", line_end).encode(encoding))
    assert (case.name, case.model) == ("Hénon", pencil())


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("a = −2", "plain minus"),
        ("a = 2,5", "decimal point"),
        ("a = .5", "both sides"),
        ("a = 1.0D-3", "exponent"),
        ("a = “2”", "straight quotes"),
        ("a\u00a0= 2", "special space"),
        ("a = True", "lower case"),
        ("kind = pencil", "in quotes"),
    ],
)
def test_a_slip_in_the_toml_is_explained(line, advice, loaded):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        loaded(f"[model]\n{line}\n")


@pytest.mark.parametrize(
    ("case", "setting", "key", "words"),
    [
        ("pencil-f2", "model.gama=1", "model.gama", "model.gamma?"),
        ("pencil-f2", "model.modes=1", "model.modes", "model.bath.modes"),
        ("pencil-f2", "model.bath.G=1", "model.bath.G", "model.bath.g?"),
        ("pencil-f2", "tme.end=1", "tme.end", "time.end?"),
        ("pencil-f2", "size=1", "size", "ccs.size"),
        ("pencil-f2", "ccs.sise=1", "ccs.sise", "ccs.size"),
        ("pencil-f2", "ccs.size=-1", "ccs.size", "-1"),
        ("pencil-f2", "model.kind=pensil", "model.kind", "pencil"),
        ("pencil-f2", "model.mass=-1", "model.mass", "above 0"),
        ("pencil-f2", "model.bath.mass=-1", "model.bath.mass", "above 0"),
        ("pencil-f2", "model.x0=1e200", "model", "rescale"),
        ("pencil-f2", "model.mass=1e-300", "model", "rescale"),
        ("pencil-f2", "model.p0=nan", "model.p0", "finite"),
        ("pencil-f2", "model.bath.p0=[1]", "model.bath.p0", "list of 2"),
        ("pencil-f2", 'model.bath.y0=[1,"a"]', "model.bath.y0", "entry 2"),
        ("pencil-f2", "model.bath.frequencies=[1]", "model.bath.modes", "remove"),
        ("pencil-f2", "model.a=true", "model.a", "a number"),
        ("pencil-f2", "model.a=2,5", "model.a", "'2,5'"),
        ("pencil-f2", "time.end=-1", "time.end", "at least 0"),
        ("pencil-f2", "time.end=inf", "time.end", "finite"),
        ("pencil-f2", "time.every=0", "time.every", "above 0"),
        ("pencil-f2", "time.every=1e-9", "time.every", "3e+11 rows"),
        ("pencil-f2", "time.end.x=1", "time.end.x", "not a table"),
        ("pencil-f2", "time.end", "--set", "KEY=VALUE"),
        ("pencil-f2", "model.bath.mdes=none", "model.bath.mdes", "model.bath.modes?"),
        ("pencil-f2", "format_version=2", "format_version", "upgrade"),
        ("henon-heiles", "model.masses=[1]", "model.masses", "list of 2"),
        ("henon-heiles", "model.q0=[1,2,3]", "model.q0", "list of 2"),
        ("henon-heiles", "model.parameters.lam=nan", "model.parameters.lam", "finite"),
        ("henon-heiles", "model.parameters.lamb=1", "model.parameters.lamb", "model.parameters.lam?"),
        ("henon-heiles", "model.parameters.x=1", "model.parameters.x", "coordinate"),
        ("henon-heiles", 'model.coordinates=["x","x"]', "model.coordinates", "twice"),
        ("henon-heiles", 'model.coordinates=["x","y z"]', "model.coordinates", "'y z'"),
        ("henon-heiles", "model.potential=exp(x)", "model.potential", "'exp'"),
        ("pencil-2", "time.end=1", "pencil-2", "pencil-f2?"),
    ],
)
def test_an_error_names_the_whole_key_and_the_remedy(case, setting, key, words):
    with pytest.raises(InputError) as caught:
        load_case(case, [setting])
    assert caught.value.key == key
    assert words in caught.value.problem


def test_overrides_are_applied_together_and_leave_the_original_alone():
    original = load_case("pencil-f2")
    changed = load_case(original, ["model.bath.frequencies=[1, 2.5]", "model.bath.modes=none", "model.x0 = −.5"])
    assert changed.model == pencil(frequencies=[1, 2.5], x0=-0.5)
    assert original.overridden({"model.bath.y0": np.array([1.0, 0])}).model == pencil(modes=2, y0=[1, 0])
    assert original == load_case("pencil-f2", ["ccs.step=none"])


def test_values_on_the_command_line():
    assert parse_setting("name==1+1") == ("name", "=1+1")
    assert parse_setting("model.potential=0") == ("model.potential", "0")
    assert parse_variation("k=1,2.5, false,none") == ("k", [1, 2.5, False, None])
    assert parse_variation('k=[[1,2],[3,4]],[5],"a,b"') == ("k", [[[1, 2], [3, 4]], [5], "a,b"])


@pytest.mark.parametrize(
    ("end", "every", "times"),
    [
        (1.2, 0.5, [0, 0.5, 1, 1.2]),
        (0.4, 0.1, [0, 0.1, 0.2, 0.3, 0.4]),
        (0.1 + 0.2, 0.1, [0, 0.1, 0.2, 0.1 + 0.2]),
        (1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
        (1, 1e300, [0, 1]),
        (0, 0.5, [0]),
    ],
)
def test_the_last_row_is_at_the_end(end, every, times):
    assert load_case("pencil-f0").overridden({"time.end": end, "time.every": every}).times.tolist() == times


SIZES = st.floats(1e-3, 1e3)
NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1)


@SEEDED
@given(NAMES, st.floats(-1e3, 1e3), st.lists(SIZES, max_size=4), SIZES, SIZES, st.integers(2, 9999))
def test_a_valid_case_round_trips(loaded, name, a, frequencies, end, every, size):
    model = {"kind": "pencil", "a": a, "bath": {"frequencies": frequencies}}
    case = case_from_dict({"model": model, "time": {"end": end, "every": every}, "ccs": {"size": size}}, name)
    assert loaded(case.to_toml()) == case
    assert case.times[-1] == end
    assert (np.diff(case.times) > 0).all()


ATOMS = st.integers() | st.floats() | st.booleans() | st.text(max_size=4) | st.dates()
VALUES = st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner))
KEYS = """name format_version model model.kind model.a model.mass model.gamma model.bath model.bath.modes
model.bath.mass model.bath.f_co model.bath.omega_co model.bath.g model.bath.y0 model.coordinates model.potential
model.parameters model.masses time time.end time.every ccs ccs.size ccs.seed splitop.points splitop.ranges fock.cut"""


@settings(SEEDED, max_examples=200)
@given(st.sampled_from(["pencil-f2", "henon-heiles"]), st.sampled_from(KEYS.split()), VALUES)
def test_any_value_of_any_key_gives_a_case_or_a_clear_error(name, key, value):
    try:
        assert load_case(name).overridden({key: value}).model.dimension >= 1
    except InputError as error:
        assert error.problem


@SEEDED
@given(st.integers(0, len(EVERY_KEY)), st.integers(0, 30), st.binary(max_size=8))
def test_any_damage_to_a_file_gives_a_case_or_a_clear_error(loaded, start, length, filling):
    content = EVERY_KEY.encode()
    try:
        assert loaded(content[:start] + filling + content[start + length :]).kind == "pencil"
    except InputError as error:
        assert error.problem
