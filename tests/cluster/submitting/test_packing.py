"""What goes to the cluster. The upload is caught and unpacked here."""

import io
import os
import zipfile
from pathlib import Path

import pytest

from sasckt.cli.job import load_job
from sasckt.errors import InputError
from sasckt_cluster import job_files
from sasckt_cluster.requirements import lacking

SPACE = "space.x = { low = 0.0, high = 1e25 }\n"
JOB = f'objective.function = "model.py:f"\n{SPACE}'


@pytest.fixture
def send(write, monkeypatch, tmp_path):
    def send(job, files=()):
        write({"job.toml": job, "model.py": "def f(params): return 1", **dict(files)})
        sent = {}
        monkeypatch.setattr(job_files, "JobsApi", str)
        monkeypatch.setattr(job_files, "launch", lambda *_, **options: sent.update(options))
        job_files.submit_job(load_job("job.toml"), "unused", "name")
        archive = zipfile.ZipFile(io.BytesIO(sent["bundle"].zipped()))
        archive.extractall(tmp_path / "there")
        sent["job"] = load_job(tmp_path / "there" / sent["folder"] / "job.toml")
        sent["files"] = {i.filename: i for i in archive.infolist() if not i.is_dir()}
        return sent

    return send


def sparse(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with Path(name).open("wb") as file:
        file.truncate(120 << 20)


def test_whatever_is_left_out_is_named(send, caplog):
    Path("loop").symlink_to(".")
    Path("broken").symlink_to("gone")
    files = [".gitignore", "a.dat", "big/a", "big/kept", "env/pyvenv.cfg", ".ssh/id", ".git/HEAD"]
    options = 'submit = { exclude = ["big/"], include = ["big/k*"] }'
    sent = send(JOB + options, dict.fromkeys(files, "*"))
    assert set(sent["files"]) == {".gitignore", "a.dat", "big/kept", "job.toml", "model.py"}
    for name in (
        "big (excluded)",
        "env (a Python",
        ".ssh may hold cred",
        "loop (a link",
        "broken (a",
    ):
        assert name in caplog.text


def test_credentials_are_never_sent_unasked_or_unnamed(send, caplog):
    secret = [".env", ".env.local", ".git-credentials", ".pypirc", "deep/.npmrc", "id_ed25519"]
    files = [*secret, "lab/.env", ".env.example", "gcp-credentials.json"]
    sent = send(JOB + 'submit.include = ["lab/.env"]', dict.fromkeys(files, "*"))
    assert set(sent["files"]) == {*files, "job.toml", "model.py"} - set(secret)
    named = [line.split()[0] for line in caplog.messages if "may hold credentials" in line]
    assert sorted(named) == sorted(secret)
    assert "gcp-credentials.json is sent" in caplog.text


def test_the_whole_problem_reaches_the_cluster(send):
    job = """
        constraints = ["`wall mm` * batch <= 512", "kernel == 'rbf' or batch > 16"]
        noisy = true
        patience = 9
        max_time = "8h"
        context = { scale = 8.5, site = "Tromsø" }
        [objective]
        function = "model.py:f"
        objectives = { yield = "maximize", cost = "minimize" }
        outcome_constraints = ["stress <= 2.5e2"]
        [space]
        "wall mm" = { low = 0.5, high = 6.0, step = 0.5 }
        batch = { choices = [16, 32, 64], ordered = false }
        kernel = { choices = ["rbf", "linear"] }
        gamma = { low = 1e-4, high = 10.0, log = true, when = { kernel = ["rbf"] } }
    """
    there, here = send(job)["job"], load_job("job.toml")
    assert there.settings.to_json() == here.settings.to_json()
    assert there.settings.goal.metrics == ("yield", "cost", "stress")
    assert (there.file.max_time, there.settings.context["site"]) == ("8h", "Tromsø")


def test_paths_outside_the_folder_work_on_the_cluster(send, tmp_path):
    job = f"objective.function = '{tmp_path}/lib/far.py:f'\ncandidates = '../designs.csv'\n{SPACE}"
    files = {
        "../lib/far.py": "from near_far import f",
        "../lib/near_far.py": "def f(params): return 7",
        "../designs.csv": "x\n1\n2\n",
        "../unrelated": "",
    }
    sent = send(job, files)
    assert sent["job"].file.objective.function == "../lib/far.py:f"
    assert len(sent["job"].settings.candidates) == 2
    assert "lib/near_far.py" in sent["files"] and "unrelated" not in sent["files"]


def test_a_command_keeps_its_files_and_its_text(send, write, caplog):
    write({"../bin/solve": "#!/bin/sh", "../mesh.txt": "", "../deck.in": "{x}"})
    Path("../bin/solve").chmod(0o755)
    job = rf"""{SPACE}space."a b" = {{ choices = ["é\"\\\n😀", true, 2] }}
    objective.command = ["../bin/solve", "--mesh=../mesh.txt", "{os.devnull}", "{{x}}", ".."]
    objective.templates = ["../*.in"]
    """
    sent = send(job)
    assert sent["job"].file == load_job("job.toml").file
    assert {"mesh.txt", "deck.in"} < set(sent["files"])
    assert sent["files"]["bin/solve"].external_attr >> 16 == 0o755
    assert f"{os.devnull} is an absolute path" in caplog.text


def test_a_local_knowledge_base_goes_along_and_a_uri_stays(send):
    sent = send(f'knowledge = "kb"\n{JOB}', {"kb/tasks/a.parquet": "past"})
    assert Path(sent["job"].knowledge, "tasks/a.parquet").read_text() == "past"
    sent = send(f'knowledge = "file:///shared/kb"\nout = "file:///shared/run"\n{JOB}')
    assert (sent["job"].knowledge, sent["results"]) == ("file:///shared/kb", "/shared/run")


def test_too_much_is_refused_with_the_cure(send):
    sparse("kb/tasks/a.parquet")
    with pytest.raises(InputError, match=r"knowledge base .* does not fit.*file:///.*s3://"):
        send(f'knowledge = "kb"\n{JOB}')
    with pytest.raises(InputError, match=r"largest so far: kb \(120 MiB\).*`exclude`"):
        send(JOB)


@pytest.mark.parametrize("line", ['submit.include = ["gone"]', 'submit.pip = ["./gone.whl"]'])
def test_a_missing_file_is_refused(send, line):
    with pytest.raises(InputError, match=r"gone.* does not exist"):
        send(JOB + line)


def test_requirement_files_are_read_and_a_changed_wheel_is_a_new_requirement(send):
    Path("needs.txt").write_text("numpy>=2  # why\r\n-r needs.txt\r\n../a.whl[fast]\r\n", "utf-16")
    job = JOB + 'submit.pip = ["-r needs.txt", "b @ https://example.invalid/b.whl", "--pre"]'
    before, after = (send(job, {"../a.whl": text})["pip"] for text in ("1", "2"))
    assert before[::2] == ["numpy>=2", "b @ https://example.invalid/b.whl"]
    assert before[1].endswith("/a.whl[fast]") and before[1] != after[1]


def test_absent_and_outdated_dependencies_are_installed():
    missing = " ".join(lacking({"numpy": "1.26.4", "scipy": "99"}))
    assert "numpy" in missing and "pyarrow" in missing
    assert "scipy" not in missing and "ray" not in missing and "pytest" not in missing


def test_a_name_belongs_to_one_user_and_one_out(write, monkeypatch, tmp_path):
    write({"job.toml": JOB, "copy/job.toml": JOB})
    first = job_files.job_name(load_job("job.toml"))
    assert job_files.job_name(load_job("copy/../job.toml", budget=500)) == first
    assert job_files.job_name(load_job("copy/job.toml")) != first
    monkeypatch.setenv("HOME", str(tmp_path / "another"))
    assert job_files.job_name(load_job("job.toml")) != first
