import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def test_the_examples_of_the_page_on_spaces_run():
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/spaces.md").read_text("utf-8"), re.S
    )
    assert len(examples) == 4
    exec("\n".join(examples), {})


def test_the_paint_is_reformulated_within_the_new_limit(tmp_path):
    before, after = runpy.run_path(str(ROOT / "examples/formulation/paint.py"))["main"](tmp_path)
    trials = after.trials
    shares = trials.filter(regex="params_(resin|pigment|filler|solvent|water|drier)")
    assert shares.sum(axis=1).tolist() == pytest.approx([100] * 15)
    assert before.best_params["solvent"] > 10 >= trials["params_solvent"].max()
    assert (trials["origin"] == "transfer").any() and after.best_value > 60
