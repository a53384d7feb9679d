"""The stages of a day's bid, and their order. The DAG, the commands, backtests and the API all call `bid_day`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date
from enum import StrEnum
from types import MappingProxyType
from typing import NamedTuple, Protocol

from vspsh.bidding.strategy import DayPlan, Details, Generated, Strategy
from vspsh.bidding.water_value import MidnightValues
from vspsh.common.threads import one_thread
from vspsh.errors import BadBidsError, NoSolutionError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios.reduction import Reduction
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.offers import Offer, resting_offers
from vspsh.market.products import SERVICES
from vspsh.market.state import PlantState
from vspsh.market.utilization import ReferencePrice


class Stage(StrEnum):
    """Each is also a task of the bid DAG."""

    VALIDATE = "validate"
    UTILIZATION_RATIOS = "utilization_ratios"
    SCENARIOS = "scenarios"
    REDUCTION = "reduction"
    SOLVE = "solve"
    CHECK = "check"


OFFER_STAGES = Stage.SOLVE, Stage.CHECK
SCENARIO_STAGES = tuple(stage for stage in Stage if stage not in OFFER_STAGES)  # they need no state of the plant


class Notes(NamedTuple):
    warnings: Sequence[str] = ()
    fallbacks: Sequence[str] = ()  # they degrade the run


class Draft:
    """What the stages have made so far. Each attribute is set by the stage named beside it."""

    references: Mapping[str, ReferencePrice]  # utilization_ratios, by service
    generated: Generated  # scenarios
    reductions: list[Reduction]  # reduction
    kept: Scenarios  # reduction
    midnight: MidnightValues | None = None  # solve, unless it was worked out ahead
    initial: PlantState  # solve
    plan: DayPlan | None  # solve; None for the safe schedule
    offers: Sequence[Offer]  # solve
    details: Details  # solve
    notes: Mapping[Stage, Notes] = MappingProxyType({})

    @property
    def warnings(self) -> list[str]:
        """All that a person should know, with the fallbacks first."""
        fallbacks = [line for notes in self.notes.values() for line in notes.fallbacks]
        return fallbacks + [line for notes in self.notes.values() for line in notes.warnings]


class BidFacts(Protocol):
    """Where a bid's inputs come from, and where its draft is kept: the warehouse, or memory."""

    strategy: Strategy
    day: date

    def inputs(self) -> ForecastInputs:
        """Return what was known in time for the bid."""

    def initial_state(self) -> tuple[PlantState, Notes]:
        """Return where the day starts."""

    def allow_safe_schedule(self, cause: NoSolutionError) -> None:
        """Raise, unless a day of rest may stand in for the bids that the solver did not find."""

    def keeping(self, stage: Stage) -> AbstractContextManager[Draft]:
        """Give the draft that the earlier stages left, and keep what this one adds."""


def bid_day(facts: BidFacts, stages: Iterable[Stage] = Stage) -> Draft:
    """Take a bid through all its stages, or through some, so that another task or process can do the rest."""
    for stage in stages:
        with facts.keeping(stage) as draft:
            draft.notes = {**draft.notes, stage: _WORK[stage](facts, draft)}
    return draft


def _validate(facts: BidFacts, draft: Draft) -> Notes:
    """Refuse a history that is too short to bid from, and name its gaps."""
    inputs = facts.inputs()
    gapped = {feed: history for feed, history in facts.strategy.read_history(inputs).items() if history.missing_hours}
    unsold = {feed: cause for feed, cause in inputs.unusable.items() if feed.location_of(facts.strategy.plant)}
    return Notes(
        [f"{inputs.price_series[feed]}: interpolated {gaps.describe_gaps()}" for feed, gaps in gapped.items()],
        [f"the plant bids without {feed.product}, because there is {cause}" for feed, cause in unsold.items()],
    )


def _find_references(facts: BidFacts, draft: Draft) -> Notes:
    """Find, for the record, the price that sets each deployed service's utilization ratios."""
    inputs = facts.inputs()
    deployed = (feed for feed in inputs.service_feeds if SERVICES[feed.product].is_deployed)
    draft.references = {feed.product: inputs.reference_price(feed) for feed in deployed}
    return Notes()


def _generate(facts: BidFacts, draft: Draft) -> Notes:
    with one_thread():
        draft.generated = generated = facts.strategy.generate(facts.inputs())
    return Notes(generated.warnings, generated.forecast.fallbacks if generated.forecast else [])


def _reduce(facts: BidFacts, draft: Draft) -> Notes:
    draft.reductions = facts.strategy.reduce(draft.generated.scenarios)
    with one_thread():
        draft.kept = draft.reductions[0].apply(draft.generated.scenarios)
    return Notes()


def _solve(facts: BidFacts, draft: Draft) -> Notes:
    strategy, day = facts.strategy, facts.day
    draft.initial, (warnings, fallbacks) = facts.initial_state()
    draft.midnight = draft.midnight or strategy.value_water(day, draft.kept)
    try:
        plan = strategy.optimize(day, draft.kept, draft.initial, draft.midnight)
    except NoSolutionError as cause:
        facts.allow_safe_schedule(cause)
        draft.plan, draft.offers, draft.details = None, resting_offers(strategy.plant, day), {}
        return Notes(warnings, [*fallbacks, f"the plant rests all day, which is the safe schedule, because {cause}"])
    draft.plan, draft.offers, draft.details = plan, plan.offers, plan.details
    return Notes([*warnings, *plan.warnings, *plan.solver.warnings], [*fallbacks, *plan.solver.fallbacks])


def _check(facts: BidFacts, draft: Draft) -> Notes:
    verdict = facts.strategy.check(facts.day, draft.offers, draft.initial, draft.kept, draft.details)
    if verdict.faults:
        raise BadBidsError(f"the bids for {facts.day} failed the check with {verdict.describe_faults()}.")
    return Notes(verdict.warnings, verdict.shortfalls)


_WORK: dict[Stage, Callable[[BidFacts, Draft], Notes]] = {
    Stage.VALIDATE: _validate,
    Stage.UTILIZATION_RATIOS: _find_references,
    Stage.SCENARIOS: _generate,
    Stage.REDUCTION: _reduce,
    Stage.SOLVE: _solve,
    Stage.CHECK: _check,
}
