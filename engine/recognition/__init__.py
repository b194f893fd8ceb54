"""Recognition from a basis and a gallery: a ``Recognizer``, its evaluation and explanations."""

from engine.recognition.evaluation import (
    Evaluation,
    Placing,
    evaluate,
    evaluate_with_regions,
    placing,
    recognised,
    wilson_interval,
)
from engine.recognition.explanation import Explanation, explain
from engine.recognition.gallery import Gallery
from engine.recognition.options import MATCHERS, PAPER_MATCHING, MatchOptions
from engine.recognition.recognizer import Match, Recognizer, fit_recognizer
from engine.recognition.space import FaceSpace
