"""`map` over Ray tasks, for the back-test and the benchmarks."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import ray
from ray.exceptions import RayTaskError

from sasckt.errors import SascktError
from sasckt.threads import one_thread


def ray_map(function: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Iterator[Any]:
    """Results as they come, from at most `workers` tasks at once. A lost task runs again."""
    shared, waiting = ray.put(function), iter(items)
    running: list[Any] = []
    try:
        while running := running + [
            _apply.remote(shared, item) for item in islice(waiting, workers - len(running))
        ]:
            [done], running = ray.wait(running)
            yield ray.get(done)
    except RayTaskError as error:
        raise (error.cause if isinstance(error.cause, SascktError) else error) from None
    finally:
        for task in running if ray.is_initialized() else ():
            ray.cancel(task)


@ray.remote(num_cpus=1, max_retries=3)
def _apply(function: Callable[[Any], Any], item: Any) -> Any:
    with one_thread():
        return function(item)
