"""Guessing the legacy code page of names, which are too short for statistics alone."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

# Spelled as chardet reports them.
_SINGLE_BYTE = (
    *("cp1252", "cp850", "cp437", "mac-roman", "cp1250", "cp852", "cp1251", "cp866", "cp1253"),
    *("cp737", "cp1254", "cp857", "cp1255", "cp862", "cp1256", "cp720", "cp1257", "cp775", "cp874"),
)
# The two bytes of each one's everyday characters.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x82\x83\x88-\x98].|\x81[\x40-\x5b]",
    "big5hkscs": rb"[\xa4-\xc6].",
}
_MOST_NAMES = 200
_HEAD_START = 0.02  # of confidence, for the most widespread
_WITHIN_A_WORD = re.compile(r"[a-zA-Z][^\0-\x7f]|[^\0-\x7f][a-z]")


def guess_code_page(names: Sequence[bytes], is_known: Callable[[str], bool] = bool) -> str:
    """One that spells the most known names; of those, the one that makes the likeliest words."""
    import chardet

    names = sorted({name for name in names if not name.isascii()})[:_MOST_NAMES]
    merits = {page: _merit(names, page, is_known) for page in (*_EVERYDAY, *_SINGLE_BYTE)}
    best = [page for page, merit in merits.items() if merit == max(merits.values())]
    found = chardet.detect_all(
        b" ".join(names),
        ignore_threshold=True,
        compat_names=False,
        include_encodings=best,
        no_match_encoding=best[0],
    )
    confidences = {each["encoding"]: each["confidence"] for each in found}
    return max(best, key=lambda page: confidences.get(page, 0) + _HEAD_START * (page == best[0]))


def _merit(names: Sequence[bytes], page: str, is_known: Callable[[str], bool]) -> tuple[int, int]:
    with suppress(UnicodeError):
        texts = [name.decode(page) for name in names]
        known, text = sum(map(is_known, texts)), " ".join(texts)
        foreign = [char for char in text if not char.isascii()]
        if page not in _EVERYDAY:
            return known, int(all(map(str.isalpha, foreign)))
        usual = sum(bool(re.match(_EVERYDAY[page], char.encode(page))) for char in foreign)
        # Other bytes seldom pair up into everyday characters, and Korean names have no others.
        is_sound = usual >= len(foreign) * (1 if page == "cp949" else 0.75)
        return known, 2 * (is_sound and 2 * len(_WITHIN_A_WORD.findall(text)) < len(texts))
    return -1, 0
