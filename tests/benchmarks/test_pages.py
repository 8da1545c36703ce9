import math

import pytest

from sasckt import SascktError
from sasckt_bench import pages


def test_a_table_rounds_floats_and_keeps_its_columns():
    rows = [["a|b", 12345.6, 1234], [math.nan, 0.000012345, -2.8e23]]
    assert pages.markdown_table("xyz", rows).splitlines()[2:] == [
        "| a&#124;b | 12300 | 1234 |",
        "| – | 1.23e-5 | -2.80e23 |",
    ]


def test_only_the_named_block_is_rewritten(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("A\n<!-- begin x -->\nold\n<!-- end x -->\nB\n")
    pages.rewrite_block(page, "x", "new")
    with pytest.raises(SascktError, match="no block"):
        pages.rewrite_block(page, "y", "other")
    assert page.read_text() == "A\n<!-- begin x -->\nnew\n<!-- end x -->\nB\n"


def test_a_folder_without_the_page_is_no_place_to_publish(tmp_path):
    with pytest.raises(SascktError, match="Give a checkout"):
        pages.page_to_publish(tmp_path, "paper", [])


def test_a_page_without_a_block_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/paper.md").write_text("<!-- begin x -->\n<!-- end x -->\n")
    with pytest.raises(SascktError, match="no block from <!-- begin y"):
        pages.page_to_publish(tmp_path, "paper", ["x", "y"])
