"""Models and recognizers around a factorization that is already there."""

from dataclasses import replace

from engine.common.progress import ignore_progress
from engine.models.model import build_model
from engine.models.recipe import DatasetRecipe
from engine.recognition.options import MatchOptions
from engine.recognition.recognizer import fit_recognizer


def model_of(dataset, split, result, **options):
    return build_model(dataset, split, DatasetRecipe().changed(**options), result).matched()


def recognizer_of(
    basis, form, gallery, matcher="discriminant", progress=ignore_progress, **options
):
    return fit_recognizer(basis, form, gallery, MatchOptions(matcher, **options), progress)


def with_rate(recognizer, rate):
    return replace(recognizer, options=replace(recognizer.options, false_accept=rate))
