"""The labelling for ``labels="auto"``: the best of the scored rules, checked against the pixels.

Names alone cannot prove who is who: neutral/001.jpg and s1/001.jpg have the same form. So the
pixels settle a narrow win, or it comes with a warning.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.common import Array, counted, folded, some
from engine.datasets.labels.label_consistency import label_consistency
from engine.datasets.labels.paths import ImagePath
from engine.datasets.labels.rules import Labelling, apply_rule
from engine.datasets.labels.scoring import PRIORS, Candidate, is_numeric
from engine.datasets.labels.vocabulary import is_mere_filing

# The thresholds are round figures.
_CLOSE_CALL_POINTS = 1.5  # a rule that is at most so far behind the best is its rival
_TRUSTED_POINTS = PRIORS["folder"]  # from here on, the pixels cannot overrule the best rule
_TRUSTED_NUMERIC_POINTS = 4.0  # those of folders s1, s2, ...; numbers with fewer are checked
_CLEAR_WIN_RATIO = 1.5  # of the winner's bits of label consistency to any other's
_NAMED_AFTER_FOLDER_SHARE = 0.8  # of the files; above it, the exceptions are reported


def best_guess(ranked: Sequence[Candidate], paths: Sequence[ImagePath], images: Array) -> Labelling:
    """The likeliest labelling of uint8 images (N, h, w, 3), with warnings of any doubt."""
    credible = [each for each in ranked if each.credible]
    credible = [each for each in credible if len(each.labelling.people) > 1] or credible
    if not credible:
        warning = (
            "The names do not say which images belong together, so the images have no labels: "
            "they can be factorized, but recognition needs a label rule or a table of file and "
            "label."
        )
        return replace(apply_rule("none", paths), warnings=(warning,))
    best, rivals = _best_and_rivals(credible)
    if rivals:
        chosen, doubts = _settle_close_call(best, rivals, images)
    else:
        chosen = best.labelling
        doubts = _uncontested_doubts(best, paths, images)
    return replace(chosen, warnings=(*doubts, *chosen.warnings))


def _best_and_rivals(candidates: Sequence[Candidate]) -> tuple[Candidate, list[Labelling]]:
    """The best candidate, and those close behind it that group the images differently."""
    most_people = max(len(each.labelling.people) for each in candidates)

    def score(candidate: Candidate) -> float:
        # A set usually has more people than views or sessions, so few groups cost points.
        penalty = math.log(most_people / len(candidate.labelling.people), 4)
        return candidate.points - min(_CLOSE_CALL_POINTS, penalty)

    best, *others = sorted(candidates, key=lambda candidate: -score(candidate))
    rivals = [
        other.labelling
        for other in others
        if score(best) - score(other) <= _CLOSE_CALL_POINTS + 1e-9
        and not same_grouping(best.labelling, other.labelling)
    ]
    return best, rivals


def _settle_close_call(
    best: Candidate, rivals: Sequence[Labelling], images: Array
) -> tuple[Labelling, list[str]]:
    """The labelling to use, and a warning unless the names and the pixels both favour it."""
    winner = winner_by_pixels([best.labelling, *rivals], images)
    if winner is best.labelling:
        return winner, []
    if winner and best.points < _TRUSTED_POINTS:
        return winner, [decided_by_pixels_warning(winner, best.labelling)]
    return best.labelling, [close_call_warning(best.labelling, rivals[0])]


def _uncontested_doubts(best: Candidate, paths: Sequence[ImagePath], images: Array) -> list[str]:
    """The warnings about a candidate that has no rival."""
    labelling = best.labelling
    trusted_points = _TRUSTED_NUMERIC_POINTS if is_numeric(labelling) else _TRUSTED_POINTS
    if best.points < trusted_points and (refuted := list(refutation_warnings(labelling, images))):
        return refuted
    if best.points < 0:
        return [f"The labelling is a guess; check it: {_summary(labelling)}."]
    return list(_misfiled_warnings(labelling, paths))


def winner_by_pixels(labellings: Sequence[Labelling], images: Array) -> Labelling | None:
    """The labelling that is far more consistent with the pixels than any other grouping, if any."""
    scored = [(label_consistency(each.labels, images), each) for each in labellings]
    best, winner = max(scored, key=lambda pair: pair[0].bits)
    rival_bits = [
        max(own.bits, label_consistency(each.labels, images, apart_from=winner.labels).bits)
        for own, each in scored
        if not same_grouping(each, winner)
    ]
    is_clear = best.bits > _CLEAR_WIN_RATIO * max(rival_bits, default=0)
    return winner if best.supported and is_clear else None


def refutation_warnings(labelling: Labelling, images: Array) -> Iterator[str]:
    """A warning if the pixels speak against the labelling."""
    if label_consistency(labelling.labels, images).refuted:
        yield (
            "Images that share a label are no more alike than others, so these may not be classes "
            f"or identities: {_summary(labelling)}. Choose another with --labels, or none."
        )


def doubt_of_classes(labels: Sequence[str], images: Array) -> str:
    """Why these labels seem to be no classes, as a clause; "" if they may well be."""
    distinct = set(labels) - {""}
    if 2 * sum(map(is_mere_filing, distinct)) >= len(distinct):
        return "they are dates or a camera's names"
    if label_consistency(labels, images).refuted:
        return "images that share one are no more alike than others"
    return ""


def same_grouping(one: Labelling, other: Labelling) -> bool:
    """Whether two rules group the images that both label alike, whatever they call the groups."""
    pairs = {pair for pair in zip(one.labels, other.labels, strict=True) if all(pair)}
    return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})


def _summary(labelling: Labelling) -> str:
    people = labelling.people
    return f"the rule '{labelling.spec}', with {counted(len(people), 'label')} ({some(people)})"


def rival_sentence(rival: Labelling) -> str:
    return f"Also possible: {_summary(rival)}. Check the images of a few labels."


def close_call_warning(chosen: Labelling, rival: Labelling) -> str:
    return f"The labelling is a close call. Chosen: {_summary(chosen)}. {rival_sentence(rival)}"


def decided_by_pixels_warning(chosen: Labelling, rival: Labelling) -> str:
    return f"The labelling was told from the pixels: {_summary(chosen)}. {rival_sentence(rival)}"


def _misfiled_warnings(chosen: Labelling, paths: Sequence[ImagePath]) -> Iterator[str]:
    """Where files are named after their folders, a warning of those named after another one."""
    if chosen.spec != "folder":
        return
    prefixes = [folded(label) for label in apply_rule("prefix", paths).labels]
    folders = [folded(label) for label in chosen.labels]
    people = set(folders) - {""}
    rows = list(zip(paths, prefixes, folders, strict=True))
    misfiled = [path.name for path, prefix, folder in rows if prefix != folder and prefix in people]
    matching = sum(prefix == folder for _, prefix, folder in rows)
    if misfiled and matching > _NAMED_AFTER_FOLDER_SHARE * len(rows):
        yield f"Named after one label but in the folder of another: {some(misfiled)}."
