"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
# A fit is drawn broad and grey, so that a published curve can be seen on it.
FIT = "#9a9a9a"


def law(index: int) -> str:
    """Of a published correlation: neither the blue of the points nor the grey of the fit."""
    return (*COLOURS[1:6], "#882255")[index % 6]
