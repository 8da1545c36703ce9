import pytest

import sasckt


@pytest.fixture
def load(tmp_path):
    """Import a table, given as text, bytes or anything that `add` takes: (task, summary)."""
    knowledge = sasckt.KnowledgeBase(tmp_path / "kb")

    def load(table, **options):
        if isinstance(table, str | bytes):
            (tmp_path / "table").write_bytes(table.encode() if isinstance(table, str) else table)
            table = tmp_path / "table"
        summary = knowledge.add("t", table, replace=True, **{"direction": "minimize"} | options)
        return knowledge._get(next(iter(summary.tasks))), summary

    return load
