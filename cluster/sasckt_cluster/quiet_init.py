"""`ray.init`, without its chatter."""

import logging
import warnings
from typing import Any

import ray


def init_quietly(address: str, **options: Any) -> None:
    with warnings.catch_warnings():
        # Some releases announce changes to settings that a run does not use.
        warnings.filterwarnings("ignore", category=FutureWarning, module=r"ray\.")
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR, **options)
