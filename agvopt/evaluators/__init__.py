"""The built-in evaluators, and the chain that they form with a user's."""

from collections.abc import Mapping
from dataclasses import replace

from agvopt.chain import guard, wiring
from agvopt.chain.chain import Chain
from agvopt.chain.constraints import check_goals
from agvopt.chain.evaluator import Evaluator, Feature, Plugins, snake_case
from agvopt.chain.metrics import Metric, columns_of, in_column_order, year_forms
from agvopt.chain.products import Rows
from agvopt.chain.site_data import SiteData
from agvopt.errors import InputError, nearest_hint
from agvopt.evaluators.assembly import assembled, new_references
from agvopt.evaluators.crops import CropMetrics, LightResponse
from agvopt.evaluators.energy import Electricity, EnergyMetrics
from agvopt.evaluators.field import FieldMetrics
from agvopt.evaluators.geometry import Geometry
from agvopt.evaluators.growing_hours import GrowingHours
from agvopt.evaluators.light import RowLight
from agvopt.evaluators.money.gain import GainOverFarming
from agvopt.evaluators.money.least_premium import LeastPremium
from agvopt.evaluators.money.parties import ProjectMetrics
from agvopt.evaluators.money.pricing import PricePerformance
from agvopt.evaluators.money.returns import LifeCycleCashFlow, ReturnMetrics
from agvopt.evaluators.optimal_tracking import OptimalTracking, TrackingMetrics
from agvopt.evaluators.reference import LandUse, ReferencePlant
from agvopt.evaluators.tracking import Tracking
from agvopt.evaluators.water import SoilWater, WateredCropMetrics, WaterResponse
from agvopt.study.loading import StudyFile
from agvopt.study.schema import StudySpec
from agvopt.study.values import KeyFault

# Of two that give the same product, a study has one. New columns come last, so a new evaluator does
# too.
BUILT_IN: Plugins = (
    *(Geometry, Tracking, OptimalTracking, RowLight, Electricity, EnergyMetrics),
    *(
        LightResponse,
        WaterResponse,
        CropMetrics,
        WateredCropMetrics,
        GrowingHours,
        ReferencePlant,
        LandUse,
    ),
    *(LeastPremium, PricePerformance, LifeCycleCashFlow, ReturnMetrics),
    *(TrackingMetrics, FieldMetrics, ProjectMetrics, SoilWater, GainOverFarming),
)

# The built-in metrics, as listings and the manual group them.
FEATURE_METRICS = {kind.feature: kind.metrics for kind in BUILT_IN if issubclass(kind, Feature)}
_DECLARED = dict.fromkeys(
    metric for kind in BUILT_IN if not issubclass(kind, Feature) for metric in kind.metrics
)
METRICS = in_column_order(one for one in _DECLARED if not one.per_crop and not one.for_rules)
CROP_METRICS = [one for one in _DECLARED if one.per_crop]
RULE_METRICS = [one for one in _DECLARED if one.for_rules]
YEAR_METRICS = year_forms(METRICS)


def kinds_with(spec: StudySpec, plugins: Plugins) -> Plugins:
    """The evaluators of a chain.

    A built-in one makes way for a user's that gives the same product.
    """
    given = {product for kind in plugins for product in kind.gives}
    kept = [kind for kind in BUILT_IN if kind.applies(spec) and not given.intersection(kind.gives)]
    return (*kept, *sorted(plugins, key=lambda kind: kind.runs_last))


def metrics_of(
    spec: StudySpec, plugins: Plugins = (), several_years: bool = True
) -> dict[str, Metric]:
    """A study's metrics, in the order of its columns. It needs no weather."""
    return wiring.metrics_of(spec, kinds_with(spec, plugins), several_years)


def check_study(study: StudyFile, plugins: Plugins) -> None:
    """Refuse models that form no chain, settings that they do not take, and goals that name
    nothing.
    """
    wiring.running_order(kinds_with(study.spec, plugins))
    names = [snake_case(kind.name) for kind in plugins if not kind.runs_last]
    for name in study.spec.models:
        if snake_case(name) not in names:
            hint = nearest_hint(name, names) if names else "Add the --plugin that defines it."
            raise study.fault(f"models.{name}", f"no model has this name. {hint}")
    try:
        for kind in plugins:
            kind.settings_in(study.spec)
    except KeyFault as fault:
        raise study.fault(fault.key, str(fault)) from None
    features = {
        one.name: feature
        for feature, metrics in FEATURE_METRICS.items()
        for one in columns_of(study.spec, metrics, True)
    }
    check_goals(study, metrics_of(study.spec, plugins), features)


def chain_for(
    spec: StudySpec,
    site: SiteData,
    plugins: Plugins = (),
    reference_results: Mapping[str, bytes] | None = None,
) -> Chain:
    """A study's chain: the built-in evaluators that it needs, and the user's `plugins`.

    `reference_results` is what those gave for the reference plants in another chain of the same
    study. They then need not run on them again.
    """
    evaluators = [_built(kind, spec, site) for kind in kinds_with(spec, plugins)]
    context = wiring.context_of(spec, site, evaluators)
    references = new_references(context, evaluators, dict(reference_results or {}))
    return assembled(context, evaluators, references)


def built_in_only(chain: Chain) -> Chain:
    """A chain's study without the user's evaluators, and without the constraints on their
    metrics.
    """
    return _plain(chain, chain.spec) if chain.plugins else chain


def by_light_alone(chain: Chain) -> Chain:
    """`built_in_only`, without water too.

    Optimal tracking then meets `crop_target`, and not the yields' bounds.
    """
    spec = chain.spec
    if spec.water is None:
        return built_in_only(chain)
    kept = {
        name: span
        for name, span in spec.constraints.items()
        if not (spec.design.is_optimal and name.startswith("y_crop"))
    }
    return _plain(chain, spec.model_copy(update={"water": None, "constraints": kept}))


def _plain(chain: Chain, spec: StudySpec) -> Chain:
    evaluators = [
        chain.giver_of(Rows) if Rows in kind.gives else kind(spec, chain.site)
        for kind in kinds_with(spec, ())
    ]
    context = wiring.context_of(spec, chain.site, evaluators)
    known = [one for one in context.constraints if one.name in context.metrics or one.on_variable]
    context = replace(context, constraints=tuple(known))
    return assembled(context, evaluators, new_references(context, evaluators))


def _built(kind: type[Evaluator], spec: StudySpec, site: SiteData) -> Evaluator:
    try:
        return kind(spec, site)
    except Exception as error:
        if kind.built_in or isinstance(error, InputError):
            raise
        raise InputError(
            f"model {kind.name!r}: it cannot be set up: {guard.in_words(error)}. Mend it."
        ) from error
