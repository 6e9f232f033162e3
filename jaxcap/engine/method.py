"""What the three kinds of method share: their optional hooks, and the record that a fit returns."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, PyTree, namespace, portable, ravel
from jaxcap.engine.status import Finding, Findings, Status, decide, has_estimate, merge
from jaxcap.errors import NotApplicableError
from jaxcap.runtime.precision import require_float64

#: A function of (parameters, inputs).
Hook = Callable[[PyTree, Any], Any]

NOTHING_SEEN = Finding(Status.INSUFFICIENT_DATA, "No animal was seen.")
UNDEFINED = Finding(Status.INSUFFICIENT_DATA, "The estimator is undefined for these data.")
NO_VARIANCE = Finding(Status.OK, "No standard error: it needs individual capture histories.")
BAD_VARIANCE = Finding(
    Status.OK, "No standard error: the variance is not positive and finite for these data."
)


class Estimate(NamedTuple):
    """One fit, as arrays. `abundance` and `se` are NaN wherever the status says they are not sound.

    Attributes:
        abundance, se: the estimate and its standard error.
        status: the number of a `Status`.
        seen: the animals seen.
        loglik: the maximum log-likelihood; NaN if there is no likelihood.
        parameters: the reported parameters, as a pytree.
        covariance: of their flattened vector.
        dimension: the number of parameters estimated.
        details: what the method's `details` hook gives.
        findings: each `Finding`, with whether it holds.
        solution: the parameters as the method's own functions take them.
        information: for a likelihood, the observed information of `solution`.
        slopes: for a likelihood, the derivatives of the reported parameters with respect to `solution`.
        abundance_covariance: of the abundance with each reported parameter.

    Example:
        >>> import jax
        >>> rabbits = jc.dataset("rabbits")
        >>> with jax.enable_x64(True):
        ...     estimate = jax.jit(jc.resolve("chao", rabbits).fit)(rabbits)
        >>> round(float(estimate.abundance), 2)
        133.78
    """

    abundance: Array
    se: Array
    status: Array
    seen: Array
    loglik: Array
    parameters: PyTree
    covariance: Array
    dimension: Array
    details: dict[str, Array]
    findings: Findings
    solution: PyTree
    information: Array | None
    slopes: Array | None
    abundance_covariance: Array | None = None


class Description(NamedTuple):
    """What a method's hooks say of its solution."""

    #: Ordered, since JAX sorts the keys of a plain dict and their order is their precedence.
    findings: Findings
    parameters: PyTree
    details: dict[str, Array]
    variance: Array | None


class Result(NamedTuple):
    """What a method works out; `Method` turns it into an `Estimate`."""

    inputs: Any
    solution: PyTree
    abundance: Array
    findings: Findings
    #: Of the abundance followed by the reported parameters.
    covariance: Array | None = None
    loglik: Numeric = jnp.nan
    information: Array | None = None
    slopes: Array | None = None
    dimension: Array | None = None
    description: Description | None = None


class Prepared(NamedTuple):
    """Data with arrays that a method made from its formula or options; `Method.prepare` may return one."""

    data: Any
    extra: PyTree

    @property
    def seen(self) -> Array:
        return self.data.seen

    @property
    def counts(self) -> Array | None:
        return counts_of(self.data)

    def with_counts(self, counts: Array) -> "Prepared":
        return Prepared(self.data.with_counts(counts), self.extra)


def counts_of(data: Any) -> Array | None:
    """The cells that can be resampled and differentiated by, if the data have any."""
    return data.counts if hasattr(data, "with_counts") else None


@portable
def unchanged(value: Any, *_: Any) -> Any:
    return value


def nothing(*_: Any) -> dict[Any, Any]:
    return {}


@dataclass(frozen=True, kw_only=True)
class Method:
    """An estimator of abundance. Use one of its kinds: `Likelihood`, `Equations` or `ClosedForm`.

    Data pass through `prepare` and then `summarise`; the result is the `inputs` of every other function.
    Each kind has `abundance(parameters, inputs)`, which by default takes the parameter itself.
    Data need `seen`; for a variance by counts or the default bootstrap, also `counts` and `with_counts`.
    Methods that are equal but for the fields marked `compare=False` share a compiled kernel.

    Attributes:
        summarise: data to inputs, once a fit. The variance by counts is differentiated through it.
        report: (parameters, inputs) to a pytree of quantities to show with standard errors. Default: the
            parameters.
        details: (parameters, inputs) to a dict of further values. Simulations average the scalar ones.
        diagnose: (parameters, inputs) to `Findings`. They take precedence over the engine's own.
        variance: (parameters, inputs) to the variance of the abundance, in place of the automatic one.
        bounded: whether an estimate below the number seen becomes that number, with the status `boundary`.
        name: what tables call the method.
        stands_for: the name of the method that it is another name for, if any.
        classic: the literature's name for the model, such as "Mtb".
        prepare: turns a formula or options into arrays: on the host for one fit, under the trace in a
            simulation.
        labels: for each reported or detailed vector, its entries' names. Entries past the last name are
            padding.
        interval: the default kind of interval.
        limits: (prepared data, estimate, normal quantile) to the two limits, if that kind is the method's
            own.
        critical: (estimate, normal quantile) to the multiple of the standard error that intervals use in its
            place, such as Student's t.
        matching: makes the method whose interval stands in where this one has no standard error.
        doubtful: (data, estimate) to whether the standard error is a poor guide, so that the interval should
            hold that one too.
        cautions: (data, estimate) to warnings about the interval, each with whether it holds.
        resample: (key, data, abundance) to a bootstrap data set. Default: multinomial, on the counts.
        bootstraps: False if its interval allows for more than resampling would show.
        cost: about how many plain fits one of its fits is worth. A costly method gets small batches.
        individual: False if the method reads no covariate of animals, so that equal histories may be pooled.
        allows: those of the fields `lost`, `trapped` and `effort` of `Captures` that it models. Otherwise
            `jaxcap.fit` sets lost animals aside, and keeps to the occasions that all animals share.
        notes: notes that hold whatever the data's values.
        biased: Whether its error is largely bias, which does not cancel in a total of groups.
        references: the works to cite.
        covariates: the covariates that its formula names.
        always_reported: the details that a study averages over all replicates, failed ones too.
        expected: (parameters, prepared data) to a dict of fitted counts.
        observed: prepared data to those of the counts that were observed.
        draw: (key, parameters, prepared data) to a data set from the fitted model. With those two, it gives a
            test of fit.
        draw_from: a `Fit` to what `draw` should get in place of the prepared data. This and the rest run on
            the host.
        predict: (fit, covariates, level) to a table of predictions.
        tests: a `Fit` to a `Check` for each of the model's own assumptions.
        figures: a `Fit` to each `Figure` for the report.
        recommend: (fit, the fits beside it, the tests) to a `Recommendation`, which then leads the report.

    Example:
        >>> doubled = jc.ClosedForm(lambda data: 2 * data.seen, name="doubled", notes=("Half are seen.",))
        >>> fit = jc.fit(jc.dataset("rabbits"), doubled)
        >>> fit.method, fit.notes[0]
        ('doubled', 'Half are seen.')
    """

    summarise: Callable[[Any], Any] = unchanged
    report: Hook = unchanged
    details: Hook = nothing
    diagnose: Hook = nothing
    variance: Hook | None = None
    bounded: bool = True

    name: str = field(default="custom", compare=False)
    stands_for: str = field(default="", compare=False)
    classic: str = field(default="", compare=False)
    prepare: Callable[[Any], Any] = field(default=unchanged, compare=False)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)
    interval: str = field(default="log", compare=False)
    limits: Callable[[Any, Estimate, Array], Array] | None = field(default=None, compare=False)
    critical: Callable[[Estimate, Array], Array] | None = field(default=None, compare=False)
    matching: Callable[[], "Method"] | None = field(default=None, compare=False)
    doubtful: Callable[[Any, Estimate], Array] | None = field(default=None, compare=False)
    cautions: Callable[[Any, Estimate], Mapping[str, Boolean]] = field(default=nothing, compare=False)
    resample: Callable[[jax.Array, Any, Array], Any] | None = field(default=None, compare=False)
    bootstraps: bool = field(default=True, compare=False)
    cost: int = field(default=1, compare=False)
    individual: bool = field(default=True, compare=False)
    allows: tuple[str, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    biased: bool = field(default=False, compare=False)
    references: tuple[str, ...] = field(default=(), compare=False)
    covariates: tuple[str, ...] = field(default=(), compare=False)
    always_reported: tuple[str, ...] = field(default=(), compare=False)

    expected: Hook | None = field(default=None, compare=False)
    observed: Callable[[Any], dict[str, Array]] = field(default=nothing, compare=False)
    draw: Callable[[jax.Array, PyTree, Any], Any] | None = field(default=None, compare=False)

    # These run on the host, and take a `Fit` first.
    draw_from: Callable[[Any], Any] | None = field(default=None, compare=False)
    predict: Callable[[Any, Any, float], Any] | None = field(default=None, compare=False)
    tests: Callable[[Any], Iterable[Any]] | None = field(default=None, compare=False)
    figures: Callable[[Any], Iterable[Any]] | None = field(default=None, compare=False)
    recommend: Callable[[Any, Any, Any], Any] | None = field(default=None, compare=False)

    def fit(self, data: Any) -> Estimate:
        """Fit one data set. Pure: safe under `jit`, `vmap` and `grad`."""
        if unmodelled := [name for name in getattr(data, "incomplete", ()) if name not in self.allows]:
            raise NotApplicableError(f"'{self.name}' takes no account of `{unmodelled[0]}`. Use jaxcap.fit.")
        return self.fit_prepared(self.prepare(data))

    def fit_prepared(self, data: Any) -> Estimate:
        require_float64()
        return estimate_of(self, jax.tree.map(jnp.asarray, data))

    def _solve(self, data: Any) -> Result:
        raise NotImplementedError


def describe(method: Method, solution: PyTree, inputs: Any) -> Description:
    return Description(
        OrderedDict(method.diagnose(solution, inputs)),
        method.report(solution, inputs),
        method.details(solution, inputs),
        None if method.variance is None else method.variance(solution, inputs),
    )


def estimate_of(method: Method, data: Any) -> Estimate:
    """The fit of prepared data, in their `namespace`."""
    xp, result, seen = namespace(data), method._solve(data), data.seen  # noqa: SLF001
    abundance = result.abundance
    described = result.description or describe(method, result.solution, result.inputs)
    findings = merge(
        {NOTHING_SEEN: seen <= 0} if method.bounded else {},
        described.findings,
        result.findings,
        {Finding(Status.NO_FINITE_ESTIMATE): xp.isinf(abundance)},
        {Finding(Status.BOUNDARY): method.bounded & (abundance < seen + 1e-6)},
    )
    # Whatever a method claims, a value that is not a number is never sound.
    findings = merge(findings, {UNDEFINED: xp.isnan(abundance) & (decide(findings) == Status.OK)})
    status = decide(findings)

    size = ravel(described.parameters).size + 1
    covariance = xp.full((size, size), xp.nan) if result.covariance is None else result.covariance
    variance = covariance[0, 0] if described.variance is None else described.variance
    usable = (status == Status.OK) & (variance > 0) & xp.isfinite(variance)
    lacking = NO_VARIANCE if result.covariance is None and described.variance is None else BAD_VARIANCE
    if method.bounded:
        abundance = xp.where(status == Status.BOUNDARY, seen, abundance)
    return Estimate(
        abundance=xp.where(has_estimate(status), abundance, xp.nan),
        se=xp.where(usable, xp.sqrt(xp.where(usable, variance, 1.0)), xp.nan),
        status=status,
        seen=seen,
        loglik=xp.asarray(result.loglik, float),
        parameters=described.parameters,
        covariance=covariance[1:, 1:],
        dimension=xp.asarray(ravel(result.solution).size if result.dimension is None else result.dimension),
        details=described.details,
        findings=merge(findings, {lacking: (status == Status.OK) & ~usable}),
        solution=result.solution,
        information=result.information,
        slopes=result.slopes,
        abundance_covariance=covariance[0, 1:],
    )


def flatten(parameters: PyTree) -> tuple[jax.Array, Callable[..., PyTree]]:
    """A float64 vector, and the function that turns such a vector back into the pytree."""
    return ravel_pytree(jax.tree.map(lambda leaf: jnp.asarray(leaf, float), parameters))


def quantities(method: Method, abundance: Array, solution: PyTree, inputs: Any) -> Array:
    """The abundance, then the flattened reported parameters."""
    return flatten((abundance, method.report(solution, inputs)))[0]
