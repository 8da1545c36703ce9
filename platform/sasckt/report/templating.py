"""Fills in a page's template, which escapes every text."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from sasckt.report.axes import number
from sasckt.version import __version__


def fill(template: str, filters: Mapping[str, Callable[..., str]], **values: Any) -> bytes:
    environment = Environment(
        loader=PackageLoader("sasckt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "thousands": "{:,}".format, **filters}
    written = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    page = environment.get_template(template).render(values, version=__version__, written=written)
    return page.encode(errors="backslashreplace")  # A folder's name need not be valid Unicode.
