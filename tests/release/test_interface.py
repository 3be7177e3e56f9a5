"""Programs and scripts written for the releases keep working."""

import json

import pytest

from tests.release import surface
from tests.release.recipes import COMMAND_LINES, FIRST, RELEASES, ccsval

PUBLIC = {name: json.loads((release.folder / "public.json").read_bytes()) for name, release in RELEASES.items()}


@pytest.mark.parametrize(("release", "package"), [(name, key) for name in PUBLIC for key in PUBLIC[name]["names"]])
def test_every_public_name_is_used_as_before(release, package):
    before, now = PUBLIC[release]["names"][package], surface.public_names(package)
    assert not before.keys() - now.keys()
    assert not {name: found for name in before if (found := surface.broken_uses(before[name], now[name]))}


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_takes_its_flags_as_before(release):
    now = surface.command_flags()
    for command, before in PUBLIC[release]["flags"].items():
        assert not [flag for flag, use in now[command].items() if use["required"] and before.get(flag) != use], command
        for flag, old in before.items():
            new = now[command][flag]
            assert new["values"] == old["values"] and new["repeatable"] >= old["repeatable"], (command, flag)
            assert old["required"] or new["default"] == old["default"], (command, flag)


@pytest.mark.parametrize("release", [FIRST.name])
@pytest.mark.parametrize("command", COMMAND_LINES)
def test_every_command_prints_its_json_keys(frozen, command):
    code, printed = ccsval(COMMAND_LINES[command])
    assert code == 0
    promised = {key for public in PUBLIC.values() for key in public["json"][command]}
    assert not promised - set(surface.json_keys(printed))


@pytest.mark.parametrize(
    ("later", "problem"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, *, c=2: 0, "b is gone"),
        (lambda a, d=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b has become KEYWORD_ONLY"),
        (lambda a, b=1, *, c=3: 0, "c no longer defaults to 2"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_a_planted_change_of_parameters_is_seen(later, problem):
    before = surface.describe(lambda a, b=1, *, c=2: 0)
    assert surface.broken_uses(before, surface.describe(later)) == ([problem] if problem else [])
