"""The type of a printed figure: its fonts and sizes, and fitting text into a width in inches."""

from functools import cache
from itertools import accumulate

from engine.common import one_line

POINTS = 8
SMALL_POINTS = 7  # of captions; no text is smaller
LINE = 1.3 * POINTS / 72  # inches
SMALL_LINE = 1.3 * SMALL_POINTS / 72

# The first two come with matplotlib. The others are the systems' own, for labels in Chinese,
# Japanese or Korean.
_FONTS = ("STIXGeneral", "DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC")


@cache
def fonts() -> list[str]:
    """Each letter is taken from the first that has it."""
    from matplotlib.font_manager import get_font_names

    installed = set(get_font_names())
    return [*(font for font in _FONTS if font in installed), "serif"]


def text_width(text: str, points: float = POINTS) -> float:
    return sum(map(_letter_width, one_line(text))) * points


def elided(text: str, width: float, points: float = POINTS) -> str:
    """As one line, with its end cut off if it is too wide."""
    text = one_line(text)
    if text_width(text, points) <= width:
        return text
    ends = accumulate(map(_letter_width, text), initial=_letter_width("…"))
    return text[: max(0, sum(end * points <= width for end in ends) - 1)] + "…"


def wrapped(text: str, width: float) -> list[str]:
    lines: list[str] = []
    for word in one_line(text).split():
        if lines and text_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(elided(word, width))
    return lines


@cache
def _letter_width(letter: str) -> float:
    """In inches, for each point of the font's size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=fonts(), size=1)
    between, bare = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{letter}|", "||")
    )
    return (between - bare) / 72
