"""Warnings as a person can read them: one for each cause in each run, led by those that explain the rest."""

from collections.abc import Iterable
from dataclasses import replace

from instruments.messages import Notice, some

# A fault early in this list explains those after it.
_CAUSES = (
    "skipped",
    "channel_disagrees",
    "frozen",
    "dead_channel",
    "sensor_blank",
    "clocks_assumed",
    "unexplained_step",
    "implausible",
    "losses_exceed_input",
    "not_steady",
    "no_points",
)
# These follow from the points, whatever made the points so.
_EFFECTS = ("curve_mismatch", "no_fit", "outlier", "narrow_range", "first_order_doubtful", "first_order_disagrees")
# And these describe a sound result.
ROUTINE = (
    "simulated",
    "outside_range",
    "encoding",
    "repeated_heading",
    "zeroed",
    "monte_carlo",
    "duplicate_rows",
    "overload",
    "spikes",
    "date_order",
)
_MOST_TOLD = 4


def by_cause(notices: Iterable[Notice]) -> list[Notice]:
    causes: dict[tuple[str, str | None, str], list[Notice]] = {}
    for notice in notices:
        # Those of a whole study, and the reasons for skipping a run, each say something of their own.
        own = notice.message if notice.run is None or notice.code == "skipped" else ""
        causes.setdefault((notice.code, notice.run, own), []).append(notice)
    return sorted(map(_merged, causes.values()), key=_rank)


def across_runs(notices: Iterable[Notice]) -> list[Notice]:
    """For showing: what several runs say in the same words is said once."""
    return [replace(group[0], run=some(runs_of(group)) or None, about="") for group in said_alike(notices)]


def said_alike(notices: Iterable[Notice]) -> list[list[Notice]]:
    """In groups that have the same code and words."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in notices:
        groups.setdefault((notice.code, notice.message), []).append(notice)
    return list(groups.values())


def runs_of(notices: Iterable[Notice]) -> list[str]:
    return [notice.run for notice in notices if notice.run]


def _merged(alike: list[Notice]) -> Notice:
    messages = list(dict.fromkeys(notice.message for notice in alike))
    untold = len(messages) - _MOST_TOLD
    told = messages if untold < 2 else [*messages[:_MOST_TOLD], f"There are {untold} more like these."]
    when = tuple(span for notice in alike for span in notice.when)
    return Notice(alike[0].code, " ".join(told), alike[0].run, alike[0].about, when)


def _rank(notice: Notice) -> int:
    order = (*_CAUSES, "any other", *_EFFECTS, *ROUTINE)
    return order.index(notice.code) if notice.code in order else len(_CAUSES)
