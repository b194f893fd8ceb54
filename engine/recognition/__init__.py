"""From a basis and a gallery to names: a ``Recognizer``, its evaluation and explanations."""

from engine.recognition.evaluation import Evaluation, evaluate
from engine.recognition.explanation import Explanation, explain
from engine.recognition.gallery import Gallery
from engine.recognition.matchers.registry import DEFAULT_MATCHER, MATCHERS, matcher_named
from engine.recognition.recognizer import Match, Recognizer, check_false_accept, fit_recognizer
from engine.recognition.space import FaceSpace
