"""Several methods on one data set."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, Unpack

import jax
import pandas as pd

from jaxcap.analysis.assumptions import Check, check_assumptions
from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.fit import as_data, conclude
from jaxcap.analysis.fitted import Fitted, shaped
from jaxcap.analysis.follow_up import FollowUp, Request, follow_up
from jaxcap.analysis.groups import POOLED, trapped_apart
from jaxcap.analysis.overview import overview
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import FitOptions, Settings
from jaxcap.catalogue import SUPERSEDED
from jaxcap.engine.method import Method
from jaxcap.errors import NotApplicableError
from jaxcap.io.read import Readable
from jaxcap.io.saving import save_csv
from jaxcap.registry import applicable, resolve
from jaxcap.runtime.devices import chosen_devices, cores


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Fits of one data set, in the order asked for, with tests of assumptions.

    Attributes:
        data: the data that were fitted.
        fits: a `Fit` for each method. Indexing or looping over the analysis gives them too.
        tests: a `Check` for each assumption that could be tested.
        follow_up: rankings, and any groups, average or further tests that the command line asked for.
        hidden: methods that tables and plots leave out.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> [fit.method for fit in analysis]
        ['huggins ~ 1', 'huggins ~ b']
    """

    data: Any
    fits: tuple[Fit, ...]
    tests: tuple[Check, ...] = ()
    follow_up: FollowUp = field(default_factory=FollowUp)
    hidden: tuple[str, ...] = ()

    @property
    def shown(self) -> tuple[Fit, ...]:
        return tuple(fit for fit in self.fits if fit.method not in self.hidden)

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, method: int | str) -> Fit:
        """A fit by its position or its method.

        Args:
            method: a position, or a method as it was given. Spaces do not matter.

        Returns:
            That method's `Fit`.

        Example:
            >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
            >>> round(analysis["huggins~b"].abundance, 2)
            42.26
        """
        if isinstance(method, int):
            return self.fits[method]
        return {"".join(fit.method.split()): fit for fit in self.fits}["".join(method.split())]

    @cached_property
    def recommendation(self) -> Recommendation | None:
        """The first fit that recommends itself, as `auto` does, with its explanation."""
        explained = ((fit, fit.fitted.method.recommend) for fit in self.fits)
        return next(
            (recommend(fit, self.fits, self.tests) for fit, recommend in explained if recommend), None
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([fit.to_frame() for fit in self.fits], ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "data": overview(self.data),
            "fits": [fit.to_dict() for fit in self.fits],
            "tests": [test.to_dict() for test in self.tests],
            "recommendation": self.recommendation and self.recommendation.to_dict(),
            **self.follow_up.to_dict(),
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save a row for each fit.

        Args:
            path: the CSV file to write.

        Example:
            >>> jc.compare(jc.dataset("rabbits"), ["chao"]).to_csv("rabbits.csv")
        """
        save_csv(self.to_frame(), path)

    def _table(self) -> pd.DataFrame:
        table = self.to_frame().query("method not in @self.hidden")
        return table[["method", "model", "status", "abundance", "se", "lower", "upper", "aicc"]]

    def __repr__(self) -> str:
        return as_text(self._table(), "", str(self.recommendation or "")).rstrip()

    def _repr_html_(self) -> str:
        return as_html(self._table(), *str(self.recommendation or "").splitlines())


def compare(
    data: Readable, methods: Iterable[str | Method] | None = None, **options: Unpack[FitOptions]
) -> Analysis:
    """Fit several methods; by default, the standard panel of those that apply to the data.

    Args:
        data: capture histories, counts or sightings, or anything that `read` takes, such as a path.
        methods: the methods to fit, each as `fit` takes it.
        **options: `se`, `resamples`, `interval`, `level`, `seed` and `overdispersion`, as for `fit`.

    Returns:
        An `Analysis`: the fits, tests of assumptions and, for the standard panel, one recommended estimate.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> [round(fit.abundance, 2) for fit in analysis]
        [38.47, 42.26]
    """
    asked = [methods] if isinstance(methods, str | Method) else list(methods or ())
    data = as_data(data)
    return analyse(data, choose_methods(data, asked), Settings(**options), Request())


class Chosen(NamedTuple):
    #: Each as it was given, and resolved.
    methods: list[tuple[str | Method, Method]]
    by_name: bool


def choose_methods(data: Any, asked: Sequence[str | Method]) -> Chosen:
    """All are resolved first, so that a mistyped method is refused before any work."""
    return Chosen(
        [(method, resolve(method, data)) for method in asked] or _default_methods(data), bool(asked)
    )


def analyse(
    data: Any, chosen: Chosen, settings: Settings, request: Request, advance: Callable[[int], Any] = int
) -> Analysis:
    """`advance` is told of each fit that is finished."""
    methods, asked = chosen
    in_shape, device = cache(partial(shaped, data)), chosen_devices()[0]
    # Fits and tests of the data as a whole take every group as trapped on all occasions.
    apart = request.by is not None and trapped_apart(data, request.by)

    def complete(given: str | Method, method: Method) -> Fit:
        with jax.default_device(device):  # It holds for one thread only.
            fitted = Fitted.of(method, in_shape(method.individual) if isinstance(given, str) else data)
            fit = conclude(data, fitted, settings, *([POOLED] if apart else []))
            fit.interval()
        advance(1)
        return fit

    # Compiling releases the interpreter's lock, so threads share it out among the cores; one more
    # makes up for those that wait for a kernel they share.
    given, resolved = zip(*methods, strict=True)
    with ThreadPoolExecutor(cores() + 1) as pool:
        # The last is the recommended one, and the slowest to compile.
        fits = tuple(pool.map(complete, given[::-1], resolved[::-1]))[::-1]
    tests = () if apart else _tests(data, fits, asked)
    if asked:
        return Analysis(data, fits, tests, follow_up(fits, given, request))
    # Of the default methods only the last, which is the one recommended, is followed up.
    return Analysis(data, fits, tests, follow_up(fits[-1:], given[-1:], request), SUPERSEDED)


def _default_methods(data: Any) -> list[tuple[str | Method, Method]]:
    if found := list(applicable(getattr(data, "default_methods", list)(), data)):
        return found
    raise NotApplicableError(
        f"There are no default methods for a {type(data).__name__}. Name the ones to fit."
    )


def _tests(data: Any, fits: Sequence[Fit], every_fit: bool) -> tuple[Check, ...]:
    tested = [
        (fit, fit.fitted.method.tests) for fit in fits if fit.status == "ok" and fit.fitted.method.tests
    ]
    tested = tested if every_fit else sorted(tested, key=lambda pair: pair[0].aic)[:1]
    return (*check_assumptions(data), *(test for fit, tests in tested for test in tests(fit)))
