from sasckt.report.facts import Run
from sasckt.report.terminal import curves
from sasckt.storage.run_folder import read_run


def test_two_curves(make_run):
    results = {"o": [4.0, 3.0, 9.0, 2.0, 2.5], "#": [None, 3.0, 1.0, 1.5]}
    runs = {key: Run(key, read_run(make_run(values, key))) for key, values in results.items()}
    assert curves(runs, width=5, height=4)[:5] == [
        "4 |o",
        "3 | *o",
        "2 |   oo",
        "1 |  ##",
        "  +-----",
    ]
