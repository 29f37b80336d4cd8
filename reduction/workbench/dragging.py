"""What a drag along the log takes hold of, and where it puts it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from instruments.messages import Span
from reduction.workbench.windows import Sort

_GRIP = 7  # pixels from an edge


@dataclass(frozen=True)
class Hold:
    """On a window or a skip, at the time `at`: on its start, its end, or both."""

    sort: Sort
    span: Span
    at: float
    ends: tuple[bool, bool]

    def dragged_to(self, time: float, log: Span, pixel: float) -> Span:
        """One that is moved whole keeps its length, and stops at the ends of the log."""
        shift = time - self.at
        if all(self.ends):
            shift = min(max(shift, min(log[0] - self.span[0], 0)), max(log[1] - self.span[1], 0))
        start, end = (
            snapped(edge + shift, pixel) if is_held else edge
            for edge, is_held in zip(self.span, self.ends, strict=True)
        )
        return min(start, end), max(start, end)


def snapped(time: float, pixel: float) -> float:
    """To a round number of seconds, within about a pixel."""
    return round(time, -round(math.log10(pixel)))


def hold_at(time: float, stretches: Mapping[Sort, Sequence[Span]], pixel: float) -> Hold | None:
    """The nearest edge; or else the shortest stretch that the time lies in. `pixel` is in seconds."""
    holds: list[tuple[bool, float, Hold]] = []
    for sort, spans in stretches.items():
        for start, end in spans:
            # The middle of a narrow one must stay free, to move it by.
            inner = min(_GRIP * pixel, (end - start) / 4)
            if start + inner < time < end - inner:
                holds.append((True, end - start, Hold(sort, (start, end), time, (True, True))))
            elif start - _GRIP * pixel <= time <= end + _GRIP * pixel:
                is_start = time < (start + end) / 2
                away = abs(time - (start if is_start else end)) + pixel * (not start <= time <= end)
                holds.append((False, away, Hold(sort, (start, end), time, (is_start, not is_start))))
    return min(holds, key=lambda each: each[:2])[2] if holds else None
