"""The results as files: beside the runs, or in a checkout's docs and benchmarks."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from sasckt.storage.files import Folder
from sasckt_bench.pages import page_to_publish, rewrite_block
from sasckt_bench.paper.tables import Tables


def write_tables(tables: Tables, folder: Folder, within: str) -> None:
    for name, table in tables._asdict().items():
        if not table.empty:
            text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
            folder.write(f"{within}/{name}.csv", text.encode())


def write_plots(tables: Tables, folder: Folder, within: str) -> list[tuple[str, str]]:
    """Each picture's experiment and file name; none without matplotlib."""
    if find_spec("matplotlib") is None:
        return []
    from sasckt_bench.paper.plots import plots

    written = []
    for experiment, name, content in plots(tables.curves):
        folder.write(f"{within}/{name}", content)
        written.append((experiment, name))
    return written


def publish(tables: Tables, texts: Mapping[str, str], root: Path) -> None:
    """Rewrite the generated parts of docs/paper.md, its pictures and benchmarks/paper."""
    page = page_to_publish(root, "paper", texts)
    write_tables(tables, Folder(root), "benchmarks/paper")
    pictures = write_plots(tables, Folder(root), "docs/images")
    for block, text in texts.items():
        links = [
            f"![{'Transfer rates' if 'rates' in name else 'Convergence'}: {block}](images/{name})"
            for experiment, name in pictures
            if experiment == block
        ]
        rewrite_block(page, block, "\n\n".join([text, *links]))
