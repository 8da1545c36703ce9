"""Runs the demo, and takes report.png of its warm run's report. Needs Chromium on PATH."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sasckt.report.page import write_report

SIZE = "1100,1460"
# These keep Chromium off the network.
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def find_chromium() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def chromium_command(profile: Path) -> list[str]:
    if (program := find_chromium()) is None:
        sys.exit("Chromium is not on PATH. Install it.")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # It cannot sandbox itself as root.
    return [program, *FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * is_root]


def main() -> None:
    picture = Path(__file__).absolute().with_suffix(".png")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        browser = chromium_command(folder / "profile")
        demo = ["demo", "--workers", "1", "--out", str(folder / "demo")]
        subprocess.run([sys.executable, "-m", "sasckt.cli", *demo], check=True)
        page = write_report([folder / "demo" / "runs" / "warm"], folder / "warm.html")
        view = ["--hide-scrollbars", f"--window-size={SIZE}", f"--screenshot={picture}"]
        subprocess.run([*browser, *view, page.as_uri()], check=True, capture_output=True)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
