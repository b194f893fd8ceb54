"""The program's own texts are written for faces. This rewords them for anything else."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from engine.datasets.options import OTHER

_FOR_OTHER_THINGS = {
    "say who is who": "give the classes",
    "who is who": "the labelling",
    "a face": "an image",
    "a p&erson": "a cla&ss",  # in a menu
    "face": "image",
    "faces": "images",
    "person's": "class's",
    "person": "class",
    "people's identities": "their classes",
    "people": "classes",
    "everyone": "every class",
    "nobody": "no class",
    "someone's": "a class's",
    "strangers": "outsiders",
    "who owns": "what owns",
}
_ANY = "|".join(_FOR_OTHER_THINGS)
_PHRASE = re.compile(rf"(?<![\w/-])({_ANY})(?![\w/-]|\.\w)", re.I)  # and not in a path or a flag


@dataclass(frozen=True)
class Words:
    """Call it with a text. A phrase that is also in the user's names or labels is left alone."""

    content: str
    kept: frozenset[str] = frozenset()

    @classmethod
    def of(cls, content: str, users_texts: Iterable[str]) -> "Words":
        if content != OTHER:
            return cls(content)
        found = (_PHRASE.findall(text) for text in users_texts)
        return cls(content, frozenset(phrase for phrases in found for phrase in phrases))

    def __call__(self, text: str) -> str:
        return _PHRASE.sub(self._reworded, text) if self.content == OTHER else text

    def _reworded(self, found: re.Match[str]) -> str:
        if (phrase := found[0]) in self.kept:
            return phrase
        other = _FOR_OTHER_THINGS[phrase.lower()]
        return other.capitalize() if phrase[0].isupper() else other
