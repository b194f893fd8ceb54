"""One row of the Runs list: a solve, live or finished, and what has been learnt about it."""

from dataclasses import dataclass, field
from pathlib import Path

from engine.algebra import REDUCED_BIQUATERNION
from engine.clustering import Agreement, Clusters
from engine.common import Array
from engine.factorization import SolveSettings, Trace, basis_sparsity, plain_options, sec
from engine.models import Assessment, Components, Model, Quality, Recipe
from engine.recognition import Recognizer
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.live_solve import Frame, LiveSolve


@dataclass(frozen=True, eq=False)
class Digest:
    """What the views show of a factorization. It is made on the worker, to keep them quick."""

    sec: float
    basis_sparsity: float
    components: Components
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ImageMap:
    places: Array  # (training images, 2)
    clusters: Clusters
    agreement: Agreement | None  # with the labels, if there are any


def digested(model: Model) -> tuple[Model, Digest]:
    result = model.factorization
    return model, Digest(sec(result), basis_sparsity(result), Components.of(model), result.warnings)


@dataclass(eq=False)
class Run:
    number: int
    faces: Faces
    planned: Recipe  # until there is a model, which has its own
    live: LiveSolve | None = None
    model: Model | None = None
    digest: Digest | None = None
    kkt: float | None = None
    agreements: Array | None = None  # of each component with other seeds' ones, on request
    assessment: Assessment | None = None
    image_map: ImageMap | None = None  # on request
    qualities: dict[int, Quality] = field(default_factory=dict)  # of a picture, by layers
    frames: list[Frame] = field(default_factory=list)  # for the replay; a model file has none
    path: Path | None = None
    saved: object = None  # the ``content`` as it is on disk
    copied: object = None  # the ``content`` of its safety copy

    @property
    def recipe(self) -> Recipe:
        return self.model.recipe if self.model else self.planned

    @property
    def representation(self) -> str:
        return self.recipe.matrix.representation

    @property
    def settings(self) -> SolveSettings:
        return self.recipe.solve

    @property
    def title(self) -> str:
        method = self.settings.method
        parts = [
            f"{self.number}. {method.title}-{self.representation}",
            f"l = {self.settings.rank}",
        ]
        parts += [f"{name}={value}" for name, value in plain_options(method.chosen).items()]
        parts += [] if self.settings.sparsity is None else [f"{self.settings.sparsity:g} %"]
        parts += ["Huber"] if self.settings.loss == "huber" else []
        parts += [f"smoothing {self.settings.smoothing:g}"] if self.settings.smoothing else []
        parts += [f"seed {self.settings.seed}"] if self.settings.seed else []
        return ", ".join(parts)

    @property
    def content(self) -> object:
        """What decides the model file. The fitted matcher follows from these."""
        model = self.model  # faces are only ever added to its gallery, so their number will do
        return model and (model.factorization, len(model.gallery.names), model.recipe.matching)

    @property
    def unsaved(self) -> bool:
        return self.content != self.saved

    @property
    def is_nrbmf(self) -> bool:
        has_mean = self.model is not None and self.model.factorization.mean is not None
        return self.settings.method.algebra is REDUCED_BIQUATERNION and not has_mean

    @property
    def is_masked(self) -> bool:
        return self.faces.missing is not None

    @property
    def recognizer(self) -> Recognizer | None:
        """It is fitted in the background, after the solve and after a change of matcher."""
        return self.model.recognizer if self.model and not self.live else None

    @property
    def people(self) -> tuple[str, ...]:
        return self.model.gallery.people if self.model else ()

    @property
    def trace(self) -> Trace:
        if self.live is not None:
            return self.live.trace
        return self.model.factorization.trace_columns if self.model else Trace.of([])

    @property
    def preview(self) -> Array | None:
        """The components in colour, as they form and afterwards."""
        if self.live is not None:
            return self.live.preview
        return self.digest.components.colours if self.digest else None

    @property
    def floor(self) -> float | None:
        """It bounds NRBMF alone: a method with more coefficients can go below it."""
        floors = self.faces.floors.get(self.representation)
        return float(floors[self.settings.rank]) if floors is not None and self.is_nrbmf else None

    @property
    def progress_line(self) -> str:
        seconds, res, is_exact, _ = self.trace
        if not len(res):
            return "paused" if self.live and self.live.paused else "starting"
        parts = [f"iteration {is_exact.sum():,}", f"RES {res[-1]:.1f}"]
        if not is_exact[-1]:
            parts = [f"in iteration {is_exact.sum() + 1:,}", f"RES about {res[-1]:.1f}"]
        if self.floor and self.floor > 1e-3 * res[-1]:
            parts.append(f"{100 * (res[-1] / self.floor - 1):.1f} % above the floor")
        parts.append(f"{seconds[-1]:.1f} s")
        if self.live is not None:
            if self.live.paused:
                parts.append("paused")
            if self.live.halted or self.live.stopping:
                parts.append("finishing" if self.live.halted else "stopping")
        elif self.model is not None:
            parts.append(self.model.factorization.stop_reason.description)
        return " · ".join(parts)
