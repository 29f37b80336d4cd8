"""What every page has: its frame, and a way to do slow work without holding up the server."""

import asyncio
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TypeVar
from urllib.parse import urlencode

from bokeh.document import Document
from bokeh.models import UIElement

from instruments.messages import InputError
from reduction.workbench.views.widgets import asset

T = TypeVar("T")


def frame(document: Document, layout: str, title: str, roots: Iterable[UIElement]) -> None:
    """The layout names each root."""
    document.title = f"{title} · heatrig"
    head = f"<link rel=icon href=data:,><style>{asset('page.css')}</style>"
    document.template = f"{{% block postamble %}}{head}{{% endblock %}}{asset(layout)}"
    with document.models.freeze():
        for root in roots:
            document.add_root(root)


@contextmanager
def at_once(document: Document) -> Iterator[None]:
    """Or else Bokeh goes through all of the page's models after each change of a layout.

    Callbacks wait until the end too, so none of them can tell the page's own changes from the user's.
    """
    document.hold("combine")
    try:
        with document.models.freeze():
            yield
    finally:
        document.unhold()


def address(page: str = "", **query: str) -> str:
    """Relative, so that it keeps the key."""
    return f"./{page}?{urlencode(query)}"


def in_turn(
    document: Document, worker: Executor | None, work: Callable[[], T], then: Callable[[T | Exception], None]
) -> None:
    """`then` is given the result or the error. A page's work is done in order, and its events wait for it."""

    async def both() -> None:
        try:
            result: T | Exception = await asyncio.get_running_loop().run_in_executor(worker, work)
        except Exception as error:
            result = error
        then(result)

    document.add_next_tick_callback(both)


def in_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return " ".join(error.problems)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}. Close it if another program has it open."
    if os.environ.get("HEATRIG_DEBUG"):
        logging.getLogger(__name__).error("A fault in heatrig itself", exc_info=error)
    return f"A fault in heatrig itself: {error!r}."
