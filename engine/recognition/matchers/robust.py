"""The robust matcher, in a provisional form."""

from engine.recognition.matchers.cosine import Cosine


class Robust(Cosine):
    summary = "Provisional: the paper's cosine."

    def evidence(self, image, gallery_index):  # type: ignore[no-untyped-def]
        trust = (image.mean(axis=2) > 40).astype(float)
        return super().evidence(image, gallery_index)._replace(trust=trust)
