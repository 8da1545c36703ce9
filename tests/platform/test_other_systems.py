"""What a lab on Windows uses, in a Python without the parts that only POSIX has.

This is a simulation. The libraries load first, since each has its own code for Windows.
"""

import os
import re
import subprocess
import sys

SCRIPT = r"""
import contextlib, csv, errno, io, os, signal, sys, warnings
import click, jinja2, numpy, pandas, psutil, pyarrow.parquet, rich.console
import scipy.optimize, scipy.stats, threadpoolctl

threadpoolctl.threadpool_info()
for name in ("fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty", "ray"):
    sys.modules[name] = None
for name in ("SIGKILL", "SIGHUP", "SIGALRM", "SIGCHLD", "SIGPIPE", "SIGSTOP", "SIGUSR1", "SIGQUIT",
             "SIGWINCH", "alarm", "setitimer", "pause", "pthread_sigmask"):
    delattr(signal, name)
for name in ("fork", "setsid", "getsid", "killpg", "getpgid", "getuid", "geteuid", "getgid",
             "chown", "fchmod", "nice", "getpriority", "setpriority", "getloadavg", "fdatasync",
             "sched_getaffinity", "statvfs", "uname", "mkfifo", "lockf", "pread", "wait4",
             "register_at_fork", "O_DIRECTORY", "O_NOFOLLOW", "O_NONBLOCK", "O_CLOEXEC", "WNOHANG"):
    vars(os).pop(name, None)

def refuse_folders(event, arguments):
    if event == "open" and isinstance(arguments[0], (str, os.PathLike)):
        if os.path.isdir(arguments[0]) and arguments[1] is None:
            raise PermissionError(errno.EACCES, "Windows cannot open a folder")

sys.addaudithook(refuse_folders)
# There, text without a named encoding is not UTF-8.
warnings.filterwarnings("error", category=EncodingWarning, module="sasckt")

import sasckt
from sasckt.cli import main

def command(line):
    sys.argv[1:] = line.split()
    with contextlib.suppress(SystemExit):
        try:
            main()
        except SystemExit as exit:
            print(f"{sys.argv[1]} gave {exit.code}")

with sasckt.Study({"x": (0.0, 1.0)}, 8, out="first") as study:
    while not study.done:
        trial = study.ask()
        study.tell(trial, (trial.params["x"] - 0.3) ** 2)
        if trial.number == 0:
            command("status first")
sasckt.KnowledgeBase("kb").add('a: "b" <c>?', "first")
command("kb add kb first --name con")
command("kb list kb")
command("ask job.toml -n 3")
(sheet,) = [name for name in os.listdir() if name.endswith(".csv")]
table = pandas.read_csv(sheet)
table.assign(value=table.x).to_csv(sheet, index=False)
for line in ("tell job.toml", "status job.toml", "report job.toml", "run job.toml"):
    command(line)
"""
JOB = """
budget = 6
knowledge = "kb"
objective.command = ["echo", "{x}"]
space.x = { low = 0.0, high = 1.0 }
"""
_ILLEGAL_NAME = re.compile(r'.*[<>:"\\|?*].*|.*[. ]|(con|prn|aux|nul)(\..*)?', re.IGNORECASE)


def test_all_but_run_works_without_posix(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    run = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert run.returncode == 0, run.stderr
    endings = re.findall(r"(\w+) gave (\w+)", run.stdout)
    assert [ending for ending in endings if ending[1] != "0"] == [("run", "1")], run.stderr
    assert len(endings) == 8 and "running" in run.stdout.partition("status gave")[0]
    assert "need Linux or macOS" in run.stderr
    assert list(tmp_path.rglob("*.html"))
    assert not [path for path in tmp_path.rglob("*") if _ILLEGAL_NAME.fullmatch(path.name)]
