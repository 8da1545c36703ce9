"""A case's past tasks, stored as a user's would be."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.task import Task


@contextmanager
def stored(tasks: Iterable[Task]) -> Iterator[KnowledgeBase | None]:
    """The tasks in a temporary knowledge base; None if there are none."""
    with tempfile.TemporaryDirectory() as folder:
        knowledge = KnowledgeBase(folder)
        for task in tasks:
            knowledge._put(task)
        yield knowledge if len(knowledge) else None
