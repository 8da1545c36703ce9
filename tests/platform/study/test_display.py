import sasckt


def shown(study):
    return study._repr_html_()


def test_users_text_stays_text_and_numbers_are_short():
    study = sasckt.Study({"<b>": sasckt.Choice(["<script>", "b"]), "x": (0, 1)})
    assert "none yet" in shown(study) and "<table" not in shown(study)
    study.add({"<b>": "<script>", "x": 1 / 3}, 0.013715398776116241)
    page = shown(study)
    assert "<b>" not in page and "<script>" not in page
    assert "Best: value = 0.0137154 (trial 0), at &lt;b&gt; = &lt;script&gt;, x = 0.333333." in page
    assert "<td>0.0137154</td>" in page and "nan" not in page.lower()


def test_it_names_no_best_while_nothing_is_feasible():
    study = sasckt.Study({"x": (0, 1)}, metric="mass", outcome_constraints=["stress <= 1"])
    study.add({"x": 0.5}, {"mass": 2, "stress": 3})
    assert "No design is feasible. Trial 0 is nearest: mass = 2, stress = 3." in shown(study)
