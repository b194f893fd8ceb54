"""The discriminant matcher, in a provisional form."""

from engine.recognition.matchers.cosine import Cosine


class Discriminant(Cosine):
    summary = "Provisional: the paper's cosine."
