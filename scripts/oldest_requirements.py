"""Print each requirement in pyproject.toml, pinned to the oldest version that it admits."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, _, oldest = requirement.partition(">=")
    if not oldest:
        raise SystemExit(f"pyproject.toml: {requirement!r} declares no oldest version.")
    print(f"{name}=={oldest}")
