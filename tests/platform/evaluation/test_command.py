import json
import os
import pickle
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from sasckt import Choice, Command, Float, SascktError, Study, optimize
from sasckt.cli.job import load_job
from sasckt.evaluation.input_files import MAX_BYTES
from sasckt.problem.space import Space

ROOT = Path(__file__).parents[3]
SPACE = Space({"chord": (0.5, 2.0), "alloy": Choice(["al", "ti"])})


def script(path, body, mode=0o755):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(mode)


@pytest.mark.parametrize(
    "text", ["a b", "", "; touch x", "$(echo a) `b` $HOME", "'\"\\", "*", "a\nb", "{other}", "é雪"]
)
def test_a_value_stays_one_argument(run, text):
    outcome = run(
        ["sh", "-c", 'printf %s "$1" >&2; echo $#', "sh", "{text}"], {"text": text, "other": 1}
    )
    assert (outcome.value, outcome.logs["stderr.txt"].decode()) == (1, text)


def test_values_are_written_as_programs_read_them(run):
    params = {"small": -1.5e-7, "x": 0.1 + 0.2, "n": 3, "on": True, "a: b": "c"}
    arguments = ["{small}", "--x={x}", "{x:.2f}", "{n:03d}", "{on}", "{a: b}", "{{n}}", "{print}"]
    printed = run(["echo", *arguments], params).logs["stdout.txt"]
    assert printed == b"-0.00000015 --x=0.30000000000000004 0.30 003 true c {n} {print}\n"


def test_parameters_as_json_and_in_the_environment(run, home):
    (home / "params.json").write_text('{"chord": "a sample from a manual run"}')
    params = {"chord": 1.25, "alloy": 'é"'}
    outcome = run(
        ["sh", "-c", 'cat "$0" >&2; echo $C', "params.json"], params, env={"C": "{chord}"}
    )
    assert (outcome.value, json.loads(outcome.logs["stderr.txt"])) == (1.25, params)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_template_changes_only_at_its_placeholders(run, home, encoding):
    text = 'größe {\r\n  c {chord:5.2f};\r\n}\r\n{"nested": {"c": {chord}}} ${HOME} {{a}} {}\n'
    (home / "wing.in").write_bytes(text.encode(encoding))
    outcome = run(["echo", "1"], {"chord": 1.5}, templates=["wing.in"], keep=["wing.in"])
    filled = text.replace("{chord:5.2f}", " 1.50").replace("{chord}", "1.5")
    assert outcome.logs["wing.in"] == filled.encode(encoding)


def test_a_letter_is_not_guessed_into_an_unknown_code_page(run, home):
    (home / "wing.in").write_bytes("größe {alloy}".encode("cp1252"))
    assert "Save it as UTF-8" in run(["echo", "1"], {"alloy": "é"}, templates=["wing.in"]).error


def test_files_travel_to_a_node_without_the_users_disk(run, home):
    (home / "case" / "empty").mkdir(parents=True)
    for name, text in {"case/a": "1", "case/b": "{n}", "c.dat": "30", "../d": "400"}.items():
        (home / name).write_text(text)
    script(
        home / "solve",
        'cd case/empty && cd ../.. && echo $(($(cat case/a case/b c.dat "${1#*=}" | wc -c) + '
        "$(cat case/b)))",
    )
    command = Command(
        ["./solve", "--mesh=../d"], templates=["case/b"], inputs=["case", "*.dat"], base=home
    )
    sent = pickle.dumps(command)
    shutil.rmtree(home)
    (home.parent / "d").unlink()
    assert run(pickle.loads(sent), {"n": 5000}).value == 5010


def test_a_script_finds_the_modules_beside_it(run, home):
    (home / "helper.py").write_text("VALUE = 7")
    (home / "solve.py").write_text("import helper; print(helper.VALUE)")
    assert run([sys.executable, "-S", "solve.py"]).value == 7


def test_a_program_that_lost_its_mode_in_an_upload_runs(run, home):
    script(home / "solve", "echo 2", mode=0o644)
    assert run(["./solve"]).value == 2


def test_trials_never_write_to_the_users_files(run, home):
    (home / "out.txt").write_text("mine")
    assert run(["sh", "-c", 'echo 1 | tee "$0"', "out.txt"]).value == 1
    assert (home / "out.txt").read_text() == "mine"


def test_an_old_result_never_passes_for_a_new_one(run, home):
    (home / "out.json").write_text('{"value": 1}')
    assert "Cannot read out.json" in run(["true", "out.json"], result="out.json").error
    with pytest.raises(SascktError, match="old copy"):
        Command(["true"], inputs=["."], result="out.json", base=home)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("echo 1; seq 1000 >&2; echo diverged >&2; exit 3", ["status 3", "1000\ndiverged"]),
        ("echo only here; exit 1", ["end of stdout:\nonly here"]),
        ("echo 1; kill -9 $$", ["signal 9"]),
        ("echo 1; kill 0", ["signal 15"]),
        ("echo nan; echo why >&2", ["nan", "why"]),
        ("read answer", ["status 1"]),
    ],
)
def test_a_failure_says_why(run, body, said):
    outcome = run(["sh", "-c", body])
    assert outcome.value is None
    assert all(part in outcome.error for part in said)
    assert len(outcome.error) < 300


def test_a_program_that_cannot_start_is_a_failed_trial(run, home):
    (home / "bare").write_text("echo 1")
    assert "Install it" in run(["no-such-solver"]).error
    assert "#! line" in run(["./bare"]).error
    assert "null byte" in run(["echo", "{text}"], {"text": "\0"}).error


def test_long_output_is_read_and_its_log_is_bounded(run):
    outcome = run(["sh", "-c", "echo first; yes | head -c 20000000; echo 5"])
    log = outcome.logs["stdout.txt"]
    assert outcome.value == 5
    assert log.startswith(b"first") and log.endswith(b"5\n") and len(log) < 1.1e6


def test_kept_files_are_bounded_and_the_rest_named(run):
    body = f"mkdir plots; echo a > plots/a; truncate -s {MAX_BYTES + 1} huge.vtk; echo 1"
    logs = run(["sh", "-c", body], keep=["plots", "*.vtk"]).logs
    assert logs["plots/a"] == b"a\n"
    assert "huge.vtk" not in logs and b"huge.vtk" in logs["not-kept.txt"]


def test_nothing_outlives_a_trial(run):
    pid = int(run(["sh", "-c", "sleep 300 & echo $!"]).value)
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("solve --x '{a b}'", {}, r"list of arguments: \['solve', '--x', '\{a b\}'\]"),
        ([], {}, "names no program"),
        (["echo", None], {}, "not text"),
        (["./absent"], {}, "absent does not exist"),
        (["true"], {"templates": ["absent"]}, "templates: .*absent does not exist"),
        (["true"], {"templates": ["binary"]}, "list it under inputs"),
        (["true"], {"inputs": ["huge"]}, "limit of 64 MiB"),
        (["true", "huge"], {}, "absolute path"),
        (["true"], {"inputs": ["pipe"]}, "not an ordinary file"),
        (["true"], {"inputs": ["binary", "../binary"]}, "would both be binary"),
        (["true"], {"result": "/out.json"}, "inside the trial's folder"),
        (["true"], {"keep": ["../*"]}, "inside the trial's folder"),
        (["true"], {"pattern": "("}, "not a regular expression"),
        (["true"], {"pattern": "drag"}, "brackets"),
        (["true"], {"env": ["A=1"]}, "env must map"),
        (["echo", "{chrod}", "{alloy}"], {}, r"Did you mean \{chord\}"),
        (["echo", "{chord}", "{alloy}", "{Alloy}"], {}, r"Did you mean \{alloy\}"),
        (["echo", "{chord}", "{metal}"], {}, "Unused: .*alloy"),
        (["echo", "{chord}", "{alloy:.2f}"], {}, "cannot show 'al'"),
    ],
)
def test_mistakes_are_refused_before_any_trial(home, command, options, message):
    for folder in (home, home.parent):
        (folder / "binary").write_bytes(b"\0\xff")
    with (home / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    os.mkfifo(home / "pipe")
    with pytest.raises(SascktError, match=message):
        Command(command, base=home, **options)._checked(SPACE)


def test_a_parameter_without_a_placeholder_is_pointed_out(caplog):
    Command(["awk", "{print}", "{chord}", "{alloy}", "${HOME}"])._checked(SPACE)
    Command(["solve", "{chord}", "params.json"])._checked(SPACE)
    assert not caplog.text
    Command(["solve", "{chord}"])._checked(SPACE)
    assert "alloy" in caplog.text


def test_the_example_job(run, tmp_path):
    job = load_job(ROOT / "examples/command/job.toml", out=tmp_path / "run")
    command = job.objective()._checked(job.settings.space, job.settings.metric)
    with Study(job.settings.space, out=tmp_path / "run") as study:
        for wall in (0.004, 0.001):
            trial = study.add({"height": 0.1, "wall": wall, "material": "steel"})
            study.tell(trial, run(command, trial.params))
        trials = study.trials
    mass, sag = 7850 * 2 * (0.1**2 - 0.092**2), 4 * 1500 * 8 / (210e9 * (0.1**4 - 0.092**4))
    assert trials["value"][0] == pytest.approx(mass + 5000 * sag, abs=1e-4)
    assert trials["metrics_mass"][0] == pytest.approx(mass, abs=1e-4)
    assert "The wall buckles" in trials["error"][1]
    assert "WALL      0.00100" in (tmp_path / "run/work/1/beam.inp").read_text()


def test_the_python_example_in_the_manual(monkeypatch, capsys):
    page = (ROOT / "docs/commands.md").read_text()
    monkeypatch.chdir(ROOT / "examples/command")
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(64.41, abs=0.01)


KERNELS = {
    "kernel": Choice(["rbf", "linear"]),
    "gamma": Float(0.1, 10.0, when={"kernel": "rbf"}),
}


@pytest.mark.parametrize(
    ("params", "arguments", "variable", "deck"),
    [
        (
            {"kernel": "rbf", "gamma": 0.5},
            "[--gamma][0.5][-g=0.5][rbf][0.5][--or][0.5][{gamma}]",
            "0.5",
            "\ufeffg = 0.5\r\nrbf| 0.50|\r\nd = 0.5",
        ),
        (
            {"kernel": "linear"},
            "[linear][][--or][auto][{gamma}]",
            "unset",
            "\ufefflinear|     |\r\nd = 1",
        ),
    ],
)
def test_an_absent_parameter_takes_its_option_or_line_along(
    home, tmp_path, monkeypatch, params, arguments, variable, deck
):
    monkeypatch.setenv("GAMMA", "the user's")
    template = "\ufeffg = {gamma}\r\n{kernel}|{gamma:5.2f}|\r\nd = {gamma:.1f|1}"
    (home / "deck").write_bytes(template.encode())
    script = 'printf "[%s]" "$@" > seen; printf %s "${GAMMA-unset}" > variable; echo 1'
    words = ["--gamma", "{gamma}", "-g={gamma}", "{kernel}", "{gamma}", "--or", "{gamma|auto}"]
    options = {"templates": ["deck"], "env": {"GAMMA": "{gamma}"}, "base": home}
    command = Command(["sh", "-c", script, "sh", *words, "{{gamma}}"], **options)
    command._checked(Space(KERNELS)).run(params, tmp_path / "optimize")
    command.run(params, tmp_path / "study", KERNELS)
    for folder in (tmp_path / "optimize", tmp_path / "study"):
        written = [(folder / name).read_bytes().decode() for name in ("seen", "variable", "deck")]
        assert written == [arguments, variable, deck]


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        ('{ "mass": [2, 0.5], "stress": 300 }', None),
        ("mass = 2 kg, stress = 300 MPa", r"mass = (?P<mass>\S+)|stress = (?P<stress>\S+)"),
    ],
)
def test_a_command_yields_the_metrics_of_a_goal(run, output, pattern):
    options = {"metric": "mass", "outcome_constraints": ["stress <= 250"]}
    study = Study({"x": (0.0, 1.0)}, 2, **options)
    study.tell(study.ask(), run(["echo", output], pattern=pattern))
    (trial,) = study._stored_run().trials
    assert (trial.value, trial.metrics["stress"], trial.feasible) == (2, 300, False)
    assert trial.standard_error == (None if pattern else 0.5)


@pytest.mark.parametrize("pattern", [r"mass = (\S+)", r"(?P<mass>\S+) (?P<strain>\S+)"])
def test_a_pattern_that_lacks_a_metric_is_refused_before_any_trial(pattern):
    options = {"metric": "mass", "outcome_constraints": ["stress <= 250"]}
    with pytest.raises(SascktError, match="pattern: no group is named"):
        optimize(Command(["echo", "{x}"], pattern=pattern), {"x": (0.0, 1.0)}, **options)
