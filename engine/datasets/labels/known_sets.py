"""The person, condition and session in a file name of AR, KDEF, Yale or FEI."""

import re
from typing import NamedTuple

from engine.datasets.sources.source import Record

_AR = re.compile(r"([MWF])-([0-9]{1,3})-(0?[1-9]|1[0-9]|2[0-6])(?![0-9])", re.I)
_AR_CONDITIONS = (
    *("neutral", "smile", "anger", "scream", "left light", "right light", "both lights"),
    *("sunglasses", "sunglasses, left light", "sunglasses, right light"),
    *("scarf", "scarf, left light", "scarf, right light"),
)

# The misnamed AF31V and AM31H still say whose they are.
_KDEF = re.compile(r"([AB])([FM][0-9]{2})(?:(AF|AN|DI|HA|NE|SA|SU)(FL|HL|S|HR|FR)|[VH])\b", re.I)
_KDEF_MISNAMED = {"V": "SAHL", "H": "SUHR"}  # the shots that they are
_KDEF_WORDS = {
    "AF": "afraid",
    "AN": "angry",
    "DI": "disgusted",
    "HA": "happy",
    "NE": "neutral",
    "SA": "sad",
    "SU": "surprised",
    "FL": "full left",
    "HL": "half left",
    "S": "straight",
    "HR": "half right",
    "FR": "full right",
}

_YALE = re.compile(r"(subject[0-9]{2})\.(?!(?:gif|jpe?g|png|pgm|bmp|tiff?)$)([a-z]+)(\.|$)", re.I)
_FEI = re.compile(r"([0-9]{1,3})(?:-(0[1-9]|1[0-4])|([ab]))\.", re.I)


class Shot(NamedTuple):
    """An image of AR or KDEF."""

    person: str
    condition: str
    session: int  # 1 or 2; KDEF calls them series A and B
    code: str  # the end of its name, such as "07" or "HAFR"


def ar_shot(file: str) -> Shot | None:
    if not (found := _AR.match(file)):
        return None
    session, place = divmod(int(found[3]) - 1, len(_AR_CONDITIONS))
    person = f"{found[1].upper()}-{int(found[2]):03}"
    condition = f"{_AR_CONDITIONS[place]}, session {session + 1}"
    return Shot(person, condition, session + 1, f"{int(found[3]):02}")


def kdef_shot(file: str) -> Shot | None:
    if not (found := _KDEF.match(file.upper().replace("_", "."))):
        return None
    series, person, expression, angle = found.groups()
    condition = f"{_KDEF_WORDS[expression]}, {_KDEF_WORDS[angle]}" if expression else ""
    code = expression + angle if expression else _KDEF_MISNAMED[found[0][-1]]
    return Shot(person, condition, 1 if series == "A" else 2, code)


def ar_record(file: str) -> Record:
    return Record(shot.person, shot.condition) if (shot := ar_shot(file)) else Record()


def kdef_record(file: str) -> Record:
    return Record(shot.person, shot.condition) if (shot := kdef_shot(file)) else Record()


def yale_record(file: str) -> Record:
    if found := _YALE.match(file):
        return Record(found[1].lower(), found[2].lower())
    # Copies hold a stray subject01.gif.
    stray = re.match(r"(subject[0-9]{2})\.", file, re.I)
    return Record(stray[1].lower()) if stray else Record()


def fei_record(file: str) -> Record:
    found = _FEI.match(file)
    return Record(found[1], found[2] or found[3].lower()) if found else Record()
