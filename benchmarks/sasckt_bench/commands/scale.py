"""`sasckt bench scale`."""

import json
from pathlib import Path

import click

from sasckt.errors import InputError

_SECTIONS = ("sources", "scoring", "step", "busy", "startup", "overhead", "regret")


@click.command()
@click.option("--out", help="Folder for the results.  [default: runs/scale, or runs/scale-quick]")
@click.option(
    "--section",
    "sections",
    multiple=True,
    type=click.Choice(_SECTIONS),
    help="Measure only this section. It may be given several times.",
)
@click.option("--quick", is_flag=True, help="Tiny sizes, to see that it works.")
@click.option(
    "--publish",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Write the tables into this page, docs/scale.md.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def scale(
    out: str | None, sections: tuple[str, ...], quick: bool, publish: Path | None, as_json: bool
) -> None:
    """Measure time and memory with many sources and workers, on an idle machine.

    A section whose file is in --out is not run again. It needs 4 GB of temporary disk space.
    """
    from sasckt.storage.files import Folder
    from sasckt_bench.pages import rewrite_block
    from sasckt_bench.scale import sections as benchmark
    from sasckt_bench.scale.problems import FULL, QUICK

    folder, size = Folder(out or "runs/scale" + "-quick" * quick), QUICK if quick else FULL
    if any(figures["size"]["rows"] != size.rows for figures in benchmark.read(folder).values()):
        raise InputError(f"--out: {folder} has results of another size. Choose another folder.")
    benchmark.measure(sections or _SECTIONS, size, folder)
    results = benchmark.read(folder)
    rendered = benchmark.render(results)
    if publish is not None:
        for name, text in rendered.items():
            if name != "regret":  # The page leaves that to `sasckt bench experiments`.
                rewrite_block(publish, name, text)
    click.echo(json.dumps(results, indent=2) if as_json else "\n\n".join(rendered.values()))
