import shutil

import pytest

from tests.release.recipes import RELEASES


@pytest.fixture
def frozen(release, tmp_path, monkeypatch):
    """Work in a copy of the frozen files of the test's `release`."""
    folder = shutil.copytree(RELEASES[release].folder, tmp_path / "frozen", copy_function=shutil.copyfile)
    monkeypatch.chdir(folder)
    return folder
