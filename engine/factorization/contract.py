"""A way to factorize: a function, its algebra, its options and what it can do."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, SupportsIndex

from engine.algebra import ALGEBRAS, Algebra
from engine.common import InputError, OneOf, described
from engine.factorization.own.fingerprint import Fingerprint
from engine.factorization.own.shipping import Code

_LAST_PLACE = 100
_LONGEST_VALUE = 80  # characters of an option's value that are written out


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """Called as ``function(X, rank, seed, **options)``, it yields factors or returns them."""

    name: str
    algebra: Algebra
    code: Code | None  # None for one that is known only from a model file
    title: str
    summary: str = ""
    iterative: bool = True
    keywords: frozenset[str] = frozenset()  # which of the things that a ``Solve`` offers it takes
    defaults: Mapping[str, Any] = field(default_factory=dict)  # of its own options
    chosen: Mapping[str, Any] = field(default_factory=dict)  # the options that were set
    is_built_in: bool = False  # so it is trusted to report its own RES
    source: str = ""  # what --method would be given for a method from a file
    digest: str = ""  # of the code of a user's method, so that an edited one is another method
    fixed: Mapping[str, Any] = field(default_factory=dict)  # what given factors leave no choice of
    memory: tuple[float, float] = (2, 6)  # working copies of X, and of the factors
    tol: float = 1e-4
    dtype: str = "float64"
    reads_blocks: bool = False  # so X may be an ``ImageMatrix``, and is never built
    is_nested: bool = False  # its first components are its result at a lower rank, for any seed
    has_unit_rows: bool = False  # it gives each row of H the norm 1 by itself
    centres: bool = False  # so its factors always have a mean
    place: int = _LAST_PLACE  # in lists of methods
    in_paper: bool = False  # a row of the paper's tables
    in_all: bool = True  # of the methods that "all" names; the plain SVDs and the control are not
    is_control: bool = False  # its basis is not fitted to the data
    has_layers: bool = True  # one W and one H for all of X; the others work on one picture alone

    @property
    def options(self) -> dict[str, Any]:
        return {**self.defaults, **self.chosen}

    @cached_property
    def plain_chosen(self) -> dict[str, Any]:
        return plain_options(self.chosen)

    @property
    def spec(self) -> str:
        """The word that names it in a command."""
        return self.source or self.name

    def takes(self, keyword: str) -> bool:
        return keyword in self.keywords

    def with_options(self, options: Mapping[str, Any]) -> "Method":
        if unknown := sorted(options.keys() - self.defaults.keys()):
            known = (
                f"its options are {', '.join(self.defaults)}" if self.defaults else "it has none"
            )
            raise InputError(f"{self.title} has no option {unknown[0]!r}; {known}.")
        return replace(self, chosen={**self.chosen, **options})

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The function itself, as when one method builds on another."""
        if self.code is None:
            raise InputError(
                f"{self.title} cannot run, as a model file holds no code; solve again with the "
                "method's own file."
            )
        return self.code.function(*arguments, **{**self.chosen, **options})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Method) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A built-in method is pickled by its name."""
        from engine.factorization.registry import checked_method

        return (
            (checked_method, (self.name,)) if self.is_built_in else super().__reduce_ex__(protocol)
        )

    def __repr__(self) -> str:
        return f"<Method {self.name}>"

    @cached_property
    def _identity(self) -> tuple[str, ...]:
        return self.name, self.source, self.digest, repr(plain_options(self.options))


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON can hold them: a value of any other kind becomes a text that tells it apart."""

    def plain(value: Any) -> Any:
        value = value.item() if getattr(value, "shape", None) == () else value
        is_finite = isinstance(value, float) and abs(value) < float("inf")
        if value is None or is_finite or isinstance(value, int | str):
            return value
        name, text = getattr(value, "__name__", None), repr(value)
        if name and "<" not in getattr(value, "__qualname__", ""):
            return name
        is_short = len(text) <= _LONGEST_VALUE and "\n" not in text
        if is_short and isinstance(value, float | tuple | list) and "array" not in text:
            return text
        # Long arrays print alike, and so do two lambdas.
        return f"{name or type(value).__name__} #{Fingerprint(value).digest[:8]}"

    return {name: plain(value) for name, value in options.items()}


def method(algebra: str, supervised: bool = False) -> Callable[[Callable[..., Any]], Method]:
    """Make a plain function a method, which goes wherever a solver's name does.

    The function is called as ``function(X, rank, seed)``, where X is a read-only array (4, M, N).
    It yields ``W, H`` after each iteration, or returns them if it is a direct method. W is
    (4, M, rank) and H is (channels, rank, N). A third item is a mean image (4, M, 1), which is
    added to WH. A last item that is a dict, such as ``{"objective": value}``, holds points of the
    method's own curves. The solve ends with the generator, at ``max_iter``, or on request. The
    engine computes RES, and leaves that out of the method's time.

    Further parameters with defaults are the method's options. One called ``mask`` gets the missing
    pixels instead, as booleans (M, N) or None; X is 0 there.

    Parameters
    ----------
    algebra : {"rb", "quaternion", "real-channels", "real"}
        How W and H are multiplied. H has 2 channels for "rb" (its real and j parts), 4 for
        "quaternion", 4 for "real-channels" (a real product for each channel), and 1 for "real"
        (one real product, of the stacked channels).
    supervised : bool, default False
        Whether the function has a parameter ``labels``, for the classes of X's columns: int (N,),
        from 0, and -1 for an image with none.

    Returns
    -------
    decorator : callable
        It turns the function into a method, which can still be called as the function was.

    Examples
    --------
    >>> import engine
    >>> import numpy as np
    >>> @engine.method(algebra="real")
    ... def svd(X, rank, seed):
    ...     U, s, Vt = np.linalg.svd(X.reshape(-1, X.shape[2]), full_matrices=False)
    ...     return U[:, :rank].reshape(4, -1, rank), (s[:rank, None] * Vt[:rank])[None]
    >>> X = engine.to_rb(engine.load_dataset("demo", size=(20, 15)).images)
    >>> engine.factorize(X, 5, solver=svd).H.shape
    (1, 5, 360)
    """
    if callable(algebra):
        raise InputError('Name the algebra, as in @engine.method(algebra="real").')
    chosen = ALGEBRAS[OneOf("algebra", ALGEBRAS)(algebra)]

    def decorate(function: Callable[..., Any]) -> Method:
        given = ("mask", "labels") if supervised else ("mask",)
        defaults = _option_defaults(function, given)
        keywords = [name for name in given if name in defaults]
        if supervised and "labels" not in keywords:
            raise InputError(f"{function.__name__} is supervised, so it needs a parameter labels.")
        defaults = {name: value for name, value in defaults.items() if name not in given}
        declared = _declared(function, function.__name__, chosen, keywords, defaults=defaults)
        object.__setattr__(declared, "__doc__", function.__doc__)
        return declared

    return decorate


def built_in(title: str, algebra: Algebra, **facts: Any) -> Callable[[Callable[..., Any]], Method]:
    """The decorator of the methods in ``methods``. ``facts`` are further fields of ``Method``."""

    def decorate(function: Callable[..., Any]) -> Method:
        keywords = inspect.getfullargspec(function).kwonlyargs
        declared = _declared(function, title, algebra, keywords, is_built_in=True, **facts)
        return replace(declared, name=declared.name.replace("_", "-"))

    return decorate


def _declared(
    function: Callable[..., Any],
    title: str,
    algebra: Algebra,
    keywords: Collection[str],
    **facts: Any,
) -> Method:
    return Method(
        name=function.__name__,
        algebra=algebra,
        code=Code(function),
        title=title,
        summary=(inspect.getdoc(function) or "").partition("\n")[0],
        iterative=inspect.isgeneratorfunction(inspect.unwrap(function)),
        keywords=frozenset(keywords),
        **facts,
    )


def _option_defaults(function: Callable[..., Any], given: Collection[str]) -> dict[str, Any]:
    """Of the parameters after X, rank and seed. Those that the engine has ``given`` need none."""
    if not inspect.isfunction(function):
        raise InputError(f"A method must be a plain function, not {described(function)}.")
    signature, defaults = inspect.signature(function), {}
    try:
        required = signature.bind_partial("X", "rank", "seed").arguments
    except TypeError as error:
        raise InputError(
            f"{function.__name__} must take X, rank and seed, in that order."
        ) from error
    for name, parameter in signature.parameters.items():
        if name in required or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.default is parameter.empty and name not in given:
            hint = ", or the method supervised=True" if name == "labels" else ""
            raise InputError(f"The option {name} of {function.__name__} needs a default{hint}.")
        defaults[name] = parameter.default
    return defaults
