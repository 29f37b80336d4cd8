"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"


def law(index: int) -> str:
    """Of a published correlation: neither the blue of the points nor the black of the fit."""
    return (*COLOURS[1:6], "#999999")[index % 6]
