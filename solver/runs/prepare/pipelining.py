"""Results in order from work that is done side by side, with few of them waiting."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any


def in_order(futures: Iterable[Any], ahead: int) -> Iterator[Any]:
    """The results of futures that are submitted as they are drawn, no more than `ahead` early."""
    waiting: deque[Any] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
