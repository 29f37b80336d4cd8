"""The points of each curve against a fit of the heat balance to the whole of it, which takes no slopes."""

import numpy as np

from instruments.messages import Notice, spans
from reduction.analysis.reduced import CurveCheck, Reduced
from reduction.analysis.whole_curve import MISMATCH, lumped_model
from reduction.quantities.rounding import departure


def cross_check(reduced: Reduced) -> None:
    fits = {name: iter(found.curve_fits) for name, found in reduced.runs.items()}
    for batch in reduced.batches:
        curve = next(fits[batch.run.name], None)
        # The whole curve was fitted before zeroing or a calibration could correct it.
        corrected = batch.run.setup.method.zero or "loss_conductance" in batch.points.inputs
        if not curve or corrected or not batch.usable.any():
            continue
        h = batch.outputs["h"].take(batch.usable)
        with np.errstate(all="ignore"):
            lump = lumped_model(reduced.study, batch.run)({name: x.value for name, x in batch.inputs.items()})
            difference = float(np.mean((lump["h"] / curve.h(lump["dT"]))[batch.usable] - 1))
        reduced.curves.append(CurveCheck(batch, curve, difference))
        is_own_fit = batch.run.setup.method.per == "curve"
        if not is_own_fit and abs(difference) > max(MISMATCH, 2 * np.mean(h.random_u / h.value)):
            apart = departure(difference, signed=True)
            message = f"The points' h differs by {apart} from a fit of the heat balance to the whole curve."
            cure = "Look for a draught, a lagging sensor or a wrong ambient."
            when = spans(curve.time[:1], curve.time[-1:])
            reduced.notices.append(Notice("curve_mismatch", f"{message} {cure}", batch.run.name, when=when))
