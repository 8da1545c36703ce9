import io
import os
import subprocess
import tempfile
import zipfile

import pytest

from sasckt_actors.code_copies import unpacked


def archive():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        zipped.writestr("model.py", "ours")
    return content.getvalue()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"sasckt-code-{os.getuid()}"


def test_a_copy_is_shared_and_goes_after_its_node(folder):
    first = unpacked("a", archive)
    assert unpacked("a", pytest.fail) == first and folder.stat().st_mode & 0o777 == 0o700
    with subprocess.Popen(["true"]) as ended:
        (folder / f"{ended.pid}-a").mkdir()
    assert {first, unpacked("b", archive)} == set(folder.iterdir())


@pytest.mark.parametrize("how", ["open to all", "a link", "another's"])
def test_a_folder_that_others_could_have_written_is_not_trusted(folder, tmp_path, how):
    real = tmp_path / "elsewhere" if how == "a link" else folder
    planted = real / f"{os.getppid()}-a"
    planted.mkdir(parents=True)
    (planted / "model.py").write_text("theirs")
    real.chmod(0o777 if how == "open to all" else 0o700)
    if how == "a link":
        folder.symlink_to(real)
    if how == "another's":
        if os.getuid():
            pytest.skip("giving a folder away needs root")
        os.chown(real, 12345, -1)
    assert (unpacked("a", archive) / "model.py").read_text() == "ours"
