"""The templates and the page about clusters, as far as they can be checked without one."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tomllib
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml

from sasckt.cli import cli
from sasckt.cli.job_schema import check_job_file

ROOT = Path(__file__).parents[3]


def parse(command_line):
    """A command's options, without running it."""
    program, *words = shlex.split(command_line, comments=True)
    assert program == "sasckt"
    command = cli
    while hasattr(command, "get_command"):
        command = command.get_command(None, words.pop(0))
    return command.make_context(program, words).params


def test_the_launcher_file_follows_rays_schema():
    schema = Path(find_spec("ray").origin).with_name("autoscaler") / "ray-schema.json"
    launcher = yaml.safe_load((ROOT / "cluster/launcher.yaml").read_text())
    jsonschema.validate(launcher, json.loads(schema.read_text()))
    assert launcher["head_node_type"] in launcher["available_node_types"]


def test_the_rayjob_keeps_its_results_on_a_volume():
    spec = yaml.safe_load((ROOT / "cluster/rayjob.yaml").read_text())["spec"]
    pod = spec["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
    (mount,), (volume,) = pod["containers"][0]["volumeMounts"], pod["volumes"]
    assert mount["name"] == volume["name"] and "persistentVolumeClaim" in volume
    assert Path(parse(spec["entrypoint"])["out"]).is_relative_to(mount["mountPath"])


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="ShellCheck is not installed")
def test_the_shell_scripts_pass_shellcheck():
    scripts = [ROOT / name for name in ("cluster/slurm.sh", "scripts/loopback", ".ci/run")]
    assert subprocess.run(["shellcheck", *scripts]).returncode == 0


def test_the_rayjob_lets_the_operator_in_and_can_write_a_new_volume():
    cluster = yaml.safe_load((ROOT / "cluster/rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["template"]["spec"]["securityContext"] == {"fsGroup": 100}


@pytest.mark.parametrize("told_by", ["variable", "squeue", "nobody"])
def test_the_slurm_script_ends_the_run_before_the_allocation(tmp_path, told_by):
    programs = {
        "scontrol": "echo first",
        "srun": "true",
        "python": "true",
        "date": "echo 1000",
        "squeue": "echo 4600" if told_by == "squeue" else "echo NONE",
        "sasckt": 'echo sasckt "$@"',
    }
    for name, body in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    env = dict.fromkeys(["SLURM_JOB_NODELIST", "SLURM_JOB_ID", "SLURM_CPUS_PER_TASK"], "1")
    env |= {"PATH": f"{tmp_path}:{os.defpath}", "SASCKT_HEAD_IP": "127.0.0.1"}
    env |= {"SLURM_JOB_END_TIME": "4600"} if told_by == "variable" else {}
    script = ["bash", ROOT / "cluster/slurm.sh", "job.toml"]
    options = parse(subprocess.check_output(script, env=env, text=True))
    assert options["max_time"] == (None if told_by == "nobody" else "3570")


def test_the_examples_in_the_docs_are_accepted():
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/clusters.md").read_text(), re.DOTALL)
    assert {language for language, _ in blocks} == {"sh", "toml"}
    for language, text in blocks:
        if language == "toml":
            check_job_file(tomllib.loads(text))
        else:
            assert all(map(parse, text.splitlines()))
