import re
import sys
import time
from pathlib import Path

import pytest

from sasckt import Choice, Float, Int, Transfer
from sasckt.cli.job import load_job
from sasckt.errors import InputError

ROOT = Path(__file__).parents[3]
SPACE = "[space]\nx = { low = 0, high = 1 }\n"
FUNCTION = '[objective]\nfunction = "job_model.py:f"\n'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(text, encoding="utf-8", model="def f(params): return params['x']"):
        (tmp_path / "job_model.py").write_text(model)
        (tmp_path / "wing.toml").write_bytes(text.encode(encoding))
        return tmp_path / "wing.toml"

    return write


def test_paths_follow_the_file_and_overrides_the_working_folder(write, tmp_path, monkeypatch):
    path = write(f'budget = 7\nknowledge = "kb"\n{SPACE}')
    monkeypatch.chdir(ROOT)
    job = load_job(path, budget=None)
    assert (job.out, job.knowledge) == (f"{tmp_path}/runs/wing", f"{tmp_path}/kb")
    assert (job.kind, job.settings.budget) == (None, 7)
    job = load_job(path, out="here", knowledge="s3://bucket/kb", seed=0, budget=9)
    assert (job.out, job.knowledge, job.file.budget) == (f"{ROOT}/here", "s3://bucket/kb", 9)


def test_the_users_code_is_imported_only_for_the_objective(write):
    job = load_job(write(FUNCTION + SPACE, model="import no_such_solver"))
    assert list(job.settings.space) == ["x"]
    with pytest.raises(InputError, match=r"'no_such_solver' \(job_model.py, line 1\)"):
        job.objective()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_ordinary_encodings_are_read(write, encoding, newline):
    text = '# Flügel\n[space]\n"größe" = { choices = ["µ", "m"] }\n'.replace("\n", newline)
    assert load_job(write(text, encoding)).settings.space["größe"].choices == ("µ", "m")


def test_a_code_page_passes_in_a_comment_and_is_named_in_a_value(write):
    assert list(load_job(write(f"# Flügel\n{SPACE}", "cp1252")).settings.space) == ["x"]
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        load_job(write(f'remember = "Flügel"\n{SPACE}', "cp1252"))


def test_tables_of_options(write, tmp_path):
    (tmp_path / "designs.csv").write_text("x\n0.25\n0.5\n")
    job = load_job(
        write(
            'candidates = "designs.csv"\nbackbone = "job_model.py:Mine"\n'
            f'{SPACE}[transfer]\nmethod = "ckt"\ninterval = 5\n'
            '[resources]\ncpus = 2\nmemory = "1.5 GiB"\nlicence = 0.5\n[submit]\npip = ["a"]\n',
            model="class Mine:\n    def propose(self, history, rng): ...",
        )
    )
    assert job.settings.transfer == Transfer("ckt", interval=5)
    assert job.settings.candidates == ({"x": 0.25}, {"x": 0.5})
    assert job.settings.backbone_name == "Mine"
    assert job.execution.resources == {"CPU": 2, "memory": 1.5 * 2**30, "licence": 0.5}
    assert job.submit.pip == ["a"]


def test_a_whole_problem_is_stated_in_the_words_of_python(write):
    text = """
    noisy = true
    patience = 30
    max_time = "8h"
    constraints = ["wall * batch <= 1024"]
    [context]
    scale = 8
    [objective]
    objectives = { yield = "maximize", cost = "minimize" }
    outcome_constraints = ["stress <= 250"]
    [space]
    wall = { low = 0.5, high = 6, step = 0.5 }
    batch = { low = 16, high = 256, step = 16, type = "int" }
    mesh = { choices = ["coarse", "fine"], ordered = true }
    target = { low = 1, high = 2, when = { mesh = "fine" } }
    load = { low = 40, high = 40 }
    """
    settings = load_job(write(text)).settings
    assert dict(settings.space) == {
        "wall": Float(0.5, 6, step=0.5),
        "batch": Int(16, 256, step=16),
        "mesh": Choice(["coarse", "fine"], ordered=True),
        "target": Float(1, 2, when={"mesh": ["fine"]}),
        "load": Float(40, 40),
    }
    assert settings.space.constraint_texts == ("wall * batch <= 1024",)
    assert settings.goal.objectives == (("yield", "maximize"), ("cost", "minimize"))
    assert settings.goal.metrics == ("yield", "cost", "stress")
    assert (settings.context, settings.noisy, settings.patience) == ({"scale": 8}, True, 30)
    assert settings.deadline == pytest.approx(time.time() + 8 * 3600, abs=600)


def test_flags_replace_the_keys_even_with_false_and_zero(write):
    settings = load_job(
        write(f"noisy = true\ntarget = 3\n{SPACE}"), noisy=False, target=0.0
    ).settings
    assert (settings.noisy, settings.target) == (False, 0)


def test_a_resource_may_have_the_name_of_a_newer_key(write):
    assert load_job(write(f"{SPACE}[resources]\ntarget = 1")).execution.resources == {"target": 1}


@pytest.mark.parametrize("options", ["grid = 9", "[objective.options]\ngrid = 9"])
def test_a_workloads_options_may_be_flat(write, options):
    job = load_job(write(f'[objective]\nworkload = "reservoir"\ntimeout = 5\n{options}'))
    assert (job.file.objective.options, job.execution.timeout) == ({"grid": 9}, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"budgte = 3\n{SPACE}", "'budgte' is unknown. Did you mean 'budget'?"),
        (f"budget = '3'\n{SPACE}", "budget must be a whole number, not '3'"),
        (f"budget = 0\n{SPACE}", "budget must be a whole number from 1"),
        (f"workers = true\n{SPACE}", "workers must be a whole number"),
        (f"timeout = 3\n{SPACE}", "move `timeout` under [objective]"),
        (f"{SPACE}budget = 3", "space.budget: move `budget` to the top"),
        (f"{SPACE}constraints = ['x < 1']", "space.constraints: move `constraints` to the top"),
        (f"{SPACE}outcome_constraints = ['y < 1']", "under [objective]"),
        (f"outcome_constraints = ['y < 1']\n{SPACE}", "under [objective]"),
        (f"{FUNCTION}target = 1\n{SPACE}", "move `target` to the top"),
        (f"{SPACE}[context]\npatience = 3", "move `patience` to the top"),
        (f"constraints = 'x < 1'\n{SPACE}", "constraints must be a list"),
        (f"max_time = 'soon'\n{SPACE}", 'text such as "8h"'),
        (f"{FUNCTION}direction = 'minimize'\nobjectives.y = 'maximize'\n{SPACE}", "replaces"),
        (f"transfer = 3\n{SPACE}", "transfer must be a name or a table"),
        (f"transfer = 'ctk'\n{SPACE}", "Did you mean 'ckt'?"),
        (f"out = ''\n{SPACE}", "out is empty"),
        (f'out = "C:\\Users"\n{SPACE}', "'single quotes'"),
        (f"out = “runs”\n{SPACE}", "curly quotes"),
        (FUNCTION, "[space] is missing"),
        ("[space]\nx = [0, 1]", "space.x: [0, 1] could be a range or choices"),
        ("[space]\nx = 3", "space.x: 3 is a single value"),
        ("[space]\nwing.x = { low = 0, high = 1 }", "a name that has a dot in quotes"),
        (f"[space]\nx = {{ low = 0, high = {10**400} }}", "high must be a finite number"),
        (f"[space]\nx = {{ choices = [{10**400}] }}", "is not text, a finite number"),
        (SPACE, "no function, command or workload"),
        (f"{FUNCTION}command = ['a']\n{SPACE}", "both function and command"),
        (f"{FUNCTION}pattern = 'a'\n{SPACE}", "objective.pattern belongs to a command"),
        (f"{FUNCTION}timeout = -1\n{SPACE}", "timeout must be a number of seconds above 0"),
        (f"{FUNCTION}direction = 'max'\n{SPACE}", "direction: 'max' is unknown"),
        (f"{FUNCTION}timout = 1\n{SPACE}", "Did you mean 'timeout'?"),
        (FUNCTION.replace(":f", "") + SPACE, 'as in "model.py:drag"'),
        (FUNCTION.replace(":f", ":g") + SPACE, "'g' is unknown. Choose from: f"),
        (FUNCTION.replace("job_", "no_") + SPACE, "no_model.py does not exist"),
        (f"{SPACE}[resources]\nmemory = 4", 'a size such as "4 GiB"'),
        (f"{SPACE}[resources]\ngpus = 1.5", "resources.gpus: above 1"),
        (f"{SPACE}[submit]\npip = 'a'", "submit.pip must be a list"),
    ],
)
def test_a_wrong_job_is_explained(write, text, message):
    path = write(text)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: ") as refusal:
        job = load_job(path)
        assert job.settings and job.objective()
    assert message in str(refusal.value)


def test_a_file_named_like_a_standard_module_is_still_the_users(write, tmp_path):
    (tmp_path / "code.py").write_text("def f(params): return 42")
    assert load_job(write(FUNCTION.replace("job_model", "code") + SPACE)).objective()({}) == 42


def test_the_manuals_job_files_load(tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/job-file.md").read_text(), re.DOTALL)
    assert examples
    for text in examples:
        (tmp_path / "job.toml").write_text(text if "[space]" in text else text + SPACE)
        assert load_job(tmp_path / "job.toml").settings.budget
