"""The script that runs on a head, with whatever Python and system that has."""

import ast
import os
import shutil
import sys
from pathlib import Path

import pytest

from sasckt_cluster import on_head


def test_it_needs_nothing_newer_than_python_3_6():
    source = Path(on_head.__file__).read_text()
    tree = ast.parse(source, feature_version=(3, 6))
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    annotations = [f.returns for f in functions]
    annotations += [argument.annotation for f in functions for argument in f.args.args]
    assert not any(isinstance(node, ast.Subscript | ast.BinOp) for node in annotations)
    assert "with (" not in source and "__future__" not in source


@pytest.mark.skipif(not shutil.which("ps"), reason="needs ps")
def test_it_finds_its_ancestors_without_proc(monkeypatch):
    expected = on_head._parent_and_command(os.getpid())
    monkeypatch.setattr(on_head, "Path", lambda path: Path(f"/no{path}"))
    parent, command = on_head._parent_and_command(os.getpid())
    assert parent == os.getppid() and command.split() == expected[1].split()


def test_it_starts_again_in_the_python_of_the_raylet(monkeypatch):
    started = []
    monkeypatch.setattr(os, "execv", lambda python, _: started.append(python))
    monkeypatch.setattr(sys, "argv", ["on_head.py"])
    on_head._use_rays_python("raylet --python_worker_command=/my env/python /ray/setup.py --x=/y z")
    assert started == ["/my env/python"]
