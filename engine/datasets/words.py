"""The program's own texts are written for faces. This rewords them for anything else."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from engine.datasets.options import OTHER, PICTURE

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
_FOR_ONE_PICTURE = _FOR_OTHER_THINGS | {
    "a face": "the picture",
    "the face": "the picture",
    "mean face": "picture",
    "whole faces": "whole layers",
    "component": "layer",
    "components": "layers",
    "basis image": "layer",
    "basis images": "layers",
    "the same images": "the same picture",
}
_REWORDINGS = {OTHER: _FOR_OTHER_THINGS, PICTURE: _FOR_ONE_PICTURE}
_PHRASES = {
    # Longer ones come first, and none is looked for in a path or a flag.
    content: re.compile(
        rf"(?<![\w/-])({'|'.join(sorted(phrases, key=len, reverse=True))})(?![\w/-]|\.\w)", re.I
    )
    for content, phrases in _REWORDINGS.items()
}
# After these, "people" is the program's own word, though a class be called so too.
_COUNTING = re.compile(r"(^|[ (])([0-9,]+|each|the whole) $", re.I)


@dataclass(frozen=True)
class Words:
    """Call it with a text. A phrase that is also in the user's names or labels is left alone."""

    content: str
    kept: frozenset[str] = frozenset()

    @classmethod
    def of(cls, content: str, users_texts: Iterable[str]) -> "Words":
        if content not in _PHRASES:
            return cls(content)
        found = (_PHRASES[content].findall(text) for text in users_texts)
        return cls(content, frozenset(phrase for phrases in found for phrase in phrases))

    def __call__(self, text: str) -> str:
        phrases = _PHRASES.get(self.content)
        return phrases.sub(self._reworded, text) if phrases else text

    def _reworded(self, found: re.Match[str]) -> str:
        phrase, before = found[0], found.string[: found.start()]
        if phrase in self.kept and not _COUNTING.search(before):
            return phrase
        other = _REWORDINGS[self.content][phrase.lower()]
        return other.capitalize() if phrase[0].isupper() else other
