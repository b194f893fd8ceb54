"""Colours that colour-blind readers can tell apart, on light and dark backgrounds alike."""

BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#8c8c8c"
SERIES = ("#2a8fd4", VERMILION, GREEN, ORANGE, "#cc79a7", "#8f6bf0", "#56b4e9")


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]
