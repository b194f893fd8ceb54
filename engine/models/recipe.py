"""The recipe of a run on a dataset, and the command and the Python that run it."""

from dataclasses import dataclass

from engine.common import Options
from engine.datasets import DatasetOptions, SplitOptions
from engine.recognition import MatchOptions
from engine.runs import DataRecipe, flag_words, python_call, python_keywords


@dataclass(frozen=True)
class DatasetRecipe(DataRecipe):
    data: DatasetOptions = DatasetOptions()
    split: SplitOptions = SplitOptions()
    matching: MatchOptions = MatchOptions()

    def command(self) -> list[str]:
        return ["nrbmf", "evaluate", self.source, *flag_words(self)]

    def python(self) -> str:
        def call(start: str, positional: list[str], *stages: Options) -> str:
            return python_call(start, positional, python_keywords(self, *stages))

        dividing = ["dataset"]
        keywords = python_keywords(self, self.split)
        if self.split.own_images is not None:
            del keywords["spec"]
            parts = [[*part] for part in self.split.own_images]
            dividing.append(f"[[*map(dataset.names.index, part)] for part in {parts!r}]")
        images = "split.images_of(dataset)" if self.split.damage_phrases else "dataset.images"
        fitting = self.matrix, self.solve, self.matching
        lines = [
            "import engine",
            "",
            call("dataset = engine.load_dataset", [repr(self.source)], self.data),
            python_call("split = engine.split_dataset", dividing, keywords),
            call("model = engine.fit_model", ["dataset", "split"], *fitting),
            'print("RES", model.factorization.res[-1])',
            "if model.recognizer:",
            f"    matches = model.recognizer.recognize({images}[split.test])",
            "    right = [m.label == dataset.labels[i] for m, i in zip(matches, split.test)]",
            '    print(sum(right), "of", len(right), "test images recognised")',
        ]
        return "\n".join(lines) + "\n"
