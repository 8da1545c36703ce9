"""Expensive optimization that learns from past runs.

The names in `__all__`, `sasckt.theory` and `sasckt.integrations` are public. Every other module
is private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sasckt.version import __version__ as __version__

if TYPE_CHECKING:
    from sasckt.api import optimize
    from sasckt.backbones.base import Backbone
    from sasckt.errors import SascktError, StudyFinished
    from sasckt.evaluation.command import Command
    from sasckt.knowledge_api import KnowledgeBase
    from sasckt.problem.parameters import Choice, Float, Int
    from sasckt.problem.trial import Trial
    from sasckt.search.history import History
    from sasckt.search.proposal import Proposal
    from sasckt.study.result import Result
    from sasckt.study.study import Study
    from sasckt.transfer.options import Transfer

__all__ = [
    "Backbone",
    "Choice",
    "Command",
    "Float",
    "History",
    "Int",
    "KnowledgeBase",
    "Proposal",
    "Result",
    "SascktError",
    "Study",
    "StudyFinished",
    "Transfer",
    "Trial",
    "optimize",
]

# Loaded on first use, so that `import sasckt` and `sasckt --help` stay quick.
_HOMES = {
    "Backbone": "backbones.base",
    "Choice": "problem.parameters",
    "Command": "evaluation.command",
    "Float": "problem.parameters",
    "History": "search.history",
    "Int": "problem.parameters",
    "KnowledgeBase": "knowledge_api",
    "Proposal": "search.proposal",
    "Result": "study.result",
    "SascktError": "errors",
    "Study": "study.study",
    "StudyFinished": "errors",
    "Transfer": "transfer.options",
    "Trial": "problem.trial",
    "optimize": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sasckt' has no attribute {name!r}")
    return getattr(import_module(f"sasckt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
