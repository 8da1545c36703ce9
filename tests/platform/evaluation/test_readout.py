import pytest


@pytest.fixture
def read(run, home):
    """The outcome of a program that prints `content`, or writes it to the file `result`."""

    def outcome(content, **options):
        (home / "given").write_bytes(content if isinstance(content, bytes) else content.encode())
        command = ["cp", "given", options["result"]] if "result" in options else ["cat", "given"]
        return run(command, **options)

    return outcome


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("step 1\n-1.5e-3\n", {}),
        ("3\r\n  -0.0015  \r\n\r\n", {}),
        ("50%\r100%\r-1.5D-03", {}),
        ("\x1b[32m−0.0015\x1b[0m\n", {}),
        (b"gr\xf6\xdfe\n-0.0015", {}),
        ('log\n{"drag": -0.0015}', {}),
        ('{"value": "-0.0015", "status": "ok"}', {}),
        ('{"lift": 2, "value": -0.0015}', {}),
        ("drag = 9\r\ndrag = -1.5E-3\r\ndone 4\r\n", {"pattern": r"^drag = (\S+)$"}),
        ("Drag is -0.0015. Done", {"pattern": r"is (-?\d+\.\d+)"}),
        ("1,-0.0015,7", {"pattern": r"^1,([^,]+)"}),
        ("cd -0.0015", {"pattern": r"cd (\S+)", "result": "out"}),
        ("-0.0015\n", {"result": "results/out"}),
        ('{\n "cd": {"total": -0.0015}, "n": 4\n}', {"result": "out", "metric": "cd.total"}),
        ('{"value": -0.0015}'.encode("utf-16"), {"result": "out"}),
        ('{"value": -0.0015}'.encode("utf-8-sig"), {"result": "out"}),
    ],
)
def test_the_value_is_found(read, content, options):
    assert read(content, **options).value == -0.0015


def test_named_groups_are_metrics(read):
    pattern = r"cd (?P<cd>\S+)|cl (?P<cl>\S+)"
    outcome = read("cd 5\ncl 2\ncd 3\n", pattern=pattern, metric="cd")
    assert (outcome.value, outcome.metrics) == (3, {"cd": 3, "cl": 2})
    assert read("cl 2\n", pattern=pattern).value is None


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("1.5\nDone in 3 s", {}, "'Done in 3 s', not a number"),
        ("1,234", {}, "comma is ambiguous"),
        ("inf", {}, "inf"),
        ('{"lift": 1, "drag": 2}', {}, "`metric`"),
        ('{"value": null}', {}, "not a number"),
        ('{"value":\n 1', {"result": "out"}, "not valid JSON"),
        ("[1, 2]", {"result": "out"}, "is a list"),
        ("lift = 1", {"pattern": r"drag = (\S+)"}, "matches nothing"),
        ("drag = 1\ndrag = *****", {"pattern": r"drag = (\S+)"}, "not a number"),
        ("drag = 1.5e-3", {"pattern": r"drag = ([\d.]+)"}, "longer number"),
        ("drag = 1.5", {"pattern": r"drag = (\d+)"}, "longer number"),
        ("drag = -1.5", {"pattern": r"([\d.]+)"}, "longer number"),
        ("drag = 12.5", {"pattern": r"drag.*(\d+\.\d+)"}, "longer number"),
    ],
)
def test_no_value_is_guessed(read, content, options, message):
    outcome = read(content, **options)
    assert outcome.value is None
    assert message in outcome.error
