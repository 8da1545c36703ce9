import html
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import sasckt
from sasckt.problem.space import Space
from sasckt.report.page import render
from sasckt.storage.columns import to_parquet
from sasckt.storage.files import Folder
from sasckt.storage.run_tables import competitions_table, trials_table
from sasckt.transfer.competition import LEADERS, Competition, Entry

SPACE = {
    "chord": (0.5, 2.0),
    "rate": sasckt.Float(1e-5, 1e-1, log=True),
    "ribs": sasckt.Int(2, 12),
    "alloy": sasckt.Choice(["aluminium", "titanium", None]),
}
HOSTILE = "\"'><script>alert(1)</script><img src=x onerror=alert(2)></title>{{7*7}}&amp;"


def write_run(
    folder, values, *, space=SPACE, direction="minimize", sources=(), text="", open_=0, workers=4
):
    """A run with these results, None for a failure. Sources win trials 1, 6, 11 and so on."""
    space, rng, folder = Space(space), np.random.default_rng(0), Folder(folder)
    trials, rounds = [], []
    for number, value in enumerate([*values, *[None] * open_]):
        is_open, winner = number >= len(values), None
        if sources:
            picked = sorted(rng.choice(len(sources), min(LEADERS, len(sources)), replace=False))
            likeness = [0.8 - 1.4 * i / len(sources) + 0.15 * rng.uniform(-1, 1) for i in picked]
            entries = [Entry(sources[i], s, s) for i, s in zip(picked, likeness, strict=True)]
            winner = entries[0].source if number % 5 == 1 else None
            rounds += Competition(0.5, tuple(entries), f"why{text}", winner).rows(number, number)
        start = 1.7e9 + 30 * (number // workers) + rng.uniform(0, 5)
        trials.append(
            sasckt.Trial(
                number,
                space.decode(rng.random(len(space))),
                "transfer" if winner else "initial" if number < 8 else "backbone",
                f"move{text}",
                winner,
                "running" if is_open else "failed" if value is None else "complete",
                value,
                error=f"Diverged{text}" if value is None and not is_open else None,
                metrics={} if value is None else {f"lift{text}": 1.5},
                finish_order=None if is_open else number,
                asked=start,
                started=None if is_open else start,
                finished=None if is_open else start + rng.uniform(10, 25),
                worker=None if is_open else f"{text}node-{number % workers}",
            )
        )
    manifest = {"space": space.to_json(), "direction": direction, "metric": text or None}
    settings = {"budget": max(len(trials), 10), "seed": 0, "backbone": f"auto{text}"}
    folder.write_json("run.json", {**manifest, **settings, "transfer": "auto"})
    for part in range(len(trials) // 100 + 1):
        rows = [row for row in rounds if row["number"] // 100 == part]
        tables = {
            "trials": trials_table(trials[100 * part : 100 * part + 100], space),
            "competitions": competitions_table(rows),
        }
        for name, table in tables.items():
            folder.write(f"{name}/part-{part:05d}.parquet", to_parquet(table))
    return folder.local


def falling(count, start=3.0, end=0.2):
    noise = np.random.default_rng(1).normal(0, 0.5, count)
    return (np.geomspace(start, end, count) * np.exp(noise)).tolist()


BEAM = {
    "wall": sasckt.Float(0.5, 6.0, step=0.1),
    "height": (40.0, 200.0),
    "mesh": sasckt.Choice(["coarse", "medium", "fine"], ordered=True),
    "alloy": sasckt.Choice(["steel", "aluminium"]),
    "coat": sasckt.Float(1e-3, 1, log=True, when={"alloy": ["steel"]}),
    "load": (40.0, 40.0),
}


def beam(params):
    wall, height, is_steel = params["wall"], params["height"], params["alloy"] == "steel"
    mass = wall * height * (0.031 if is_steel else 0.021) + params.get("coat", 0)
    stress = 4e6 / (wall * height**2)
    return {"mass": mass, "stress": stress, "cost": mass * (3 - 2 * is_steel), "life": 1e8 / stress}


def write_study(folder, count, objective=beam, space=BEAM, **options):
    """A real study of random designs, still open, so that a test can change it."""
    study, rng = sasckt.Study(space, count + 5, out=folder, **options), np.random.default_rng(0)
    for point in rng.random((count, len(space))):
        params = Space(space).decode(point)
        study.add(params, objective(params))
    return study


def write_goal_cases(root):
    def run(name, count=30, **options):
        write_study(root / name, count, **options).close()
        return root / name

    rng = np.random.default_rng(0)

    def peak(params):
        return 80 * np.exp(-8 * (params["x"] - 0.4) ** 2 - params["y"] ** 2) + rng.normal(0, 8)

    with write_study(root / "changed", 10, metric="mass") as study:
        study.amend(2, {"mass": 0.25})
        study.amend(3, params={"wall": 1.5})
        study.withdraw(4)
    sasckt.Study(BEAM, 15, metric="mass", out=root / "changed", seed=5).close()
    two = {"mass": "minimize", "life": "maximize"}
    four = two | {"stress": "minimize", "cost": "minimize"}
    square = {"x": (0, 1), "y": (0, 1)}
    front = run("front", objectives=two, outcome_constraints=["cost <= 30"])
    return {
        "limits": [
            run("limits", metric="mass", outcome_constraints=["stress <= 90", "life > 1e6"])
        ],
        "infeasible": [run("infeasible", 7, metric="mass", outcome_constraints=["stress <= 5"])],
        "front": [front],
        "four": [run("four", 7, objectives=four)],
        "two fronts": [run("short", 7, objectives=two), run("shorter", 3, objectives=two)],
        "noisy": [run("noisy", objective=peak, space=square, direction="maximize", noisy=True)],
        "changed": [root / "changed"],
        "format 1": [Path(__file__).parents[1] / "storage" / "format_1" / "run"],
    }


def write_cases(root):
    """Lists of runs that each make one page, by what is hard about them."""

    def run(name, values, **options):
        return write_run(root / name, values, **options)

    five = [f"wing-{year}" for year in range(2020, 2025)]
    patchy = [None if n % 9 == 4 else value for n, value in enumerate(falling(60))]
    hostile = {HOSTILE: sasckt.Choice([HOSTILE, "b" * 300]), "w" * 300: (0, 1), "\u202e名": (0, 1)}
    wide = {f"x{j}": (0, 1) for j in range(200)}
    cases = {
        "usual": [run("usual", patchy, sources=five, open_=2)],
        "maximize": [run("max", [1 - v / 9 for v in falling(40)], direction="maximize")],
        "magnitudes": [run("magnitudes", falling(80, 1e20, 1e-12))],
        "negative": [run("negative", [-v for v in falling(50, 1, 1e7)])],
        "penalty": [run("penalty", [1e9, *falling(30), 1e9])],
        "extreme": [run("extreme", [1.7e308, -1.7e308, 0.0, 5e-324])],
        "constant": [run("constant", [2.0] * 5)],
        "empty": [run("empty", [])],
        "just started": [run("started", [], open_=3, sources=five)],
        "all failed": [run("failed", [None] * 12, sources=five)],
        "500 sources": [run("many", falling(150), sources=[f"task-{n}" for n in range(500)])],
        "200 parameters": [run("wide", falling(20), space=wide, workers=50)],
        "hostile": [
            run("<b>&\"'", patchy[:20], space=hostile, sources=[HOSTILE, "s" * 300], text=HOSTILE)
        ],
    }
    mixed = ("usual", "penalty", "maximize", "empty", "hostile")
    return cases | {"several": [cases[name][0] for name in mixed]} | write_goal_cases(root)


@pytest.fixture
def make_run(tmp_path):
    return lambda values, name="run", **options: write_run(tmp_path / name, values, **options)


@pytest.fixture
def text_of():
    """The words of the page about some runs, or of its first section of a class."""

    def text(runs, section=None):
        page = render(runs).decode().split("</style>")[1]
        if section:
            page = re.search(f'<section class="{section}.*?</section>', page, re.DOTALL)[0]
        page = re.sub("<svg.*?</svg>|</?bdi>", "", page, flags=re.DOTALL)
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())

    return text


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    return write_cases(tmp_path_factory.mktemp("runs"))


@pytest.fixture
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def picture():
    """The script that takes the picture for the docs."""
    return runpy.run_path(str(Path(__file__).parents[3] / "docs" / "images" / "report.py"))


@pytest.fixture(scope="session")
def chromium(picture):
    """Gives the command that starts Chromium with a profile folder."""
    if picture["find_chromium"]() is None:
        pytest.skip("Chromium is not on PATH.")
    return picture["chromium_command"]
