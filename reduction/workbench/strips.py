"""What a strip chart draws of a log: the channels of each unit, thinned to the stretch in view."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instruments.arrays import Floats, stretches
from instruments.logs.log import Channel, Log
from instruments.messages import Span
from reduction.points.traces import broken, thin

# About one for each pixel of the view.
_STRETCHES = 1200
# A line is broken where so many scans in a row have no reading.
_BLANK, _MOST_BREAKS = 10, 200


@dataclass(frozen=True)
class Strip:
    """One channel. `time` is in seconds, or is the row's number."""

    channel: Channel
    time: Floats
    values: Floats

    def line(self, view: Span) -> tuple[Floats, Floats]:
        """With the highest and the lowest reading of each short stretch, and a margin on each side to pan into."""
        width = view[1] - view[0]
        edges = self.time.searchsorted([view[0] - width, view[0], view[1], view[1] + width])
        cuts = [max(edges[0] - 1, 0), edges[1], edges[2], edges[3] + 1]
        counts = (_STRETCHES // 4, _STRETCHES, _STRETCHES // 4)
        parts = [thin(self.time[a:b], self.values[a:b], n) for a, b, n in zip(cuts, cuts[1:], counts, strict=False)]
        time, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        return broken(time, values, self._breaks)

    @cached_property
    def _breaks(self) -> Floats:
        blanks = [start for start, stop in stretches(np.isnan(self.values)) if stop - start >= _BLANK]
        return self.time[blanks[: _MOST_BREAKS * (len(blanks) <= _MOST_BREAKS)]]


def strips_of(log: Log) -> list[Strip]:
    time = np.arange(1.0, log.scans + 1) if log.elapsed is None else log.elapsed
    return [Strip(channel, time, log.valid(i)) for i, channel in enumerate(log.channels)]


def scans_to_read_out(time: Floats, view: Span) -> slice:
    """Real scans, evenly spread over the view, so that what the pointer reads is a reading and no mean."""
    start, stop = time.searchsorted([view[0], view[1]]).tolist()
    return slice(max(start - 1, 0), stop + 1, 1 + (stop - start) // _STRETCHES)
