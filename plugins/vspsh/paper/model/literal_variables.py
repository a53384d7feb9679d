"""The literal model's variables. The comments give the paper's symbols."""

import math
from dataclasses import dataclass

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import LinearTypes, Variable, fast_sum

from vspsh.common.types import Floats
from vspsh.market.offers import Mode
from vspsh.market.products import RESERVE
from vspsh.paper.model.problem import Problem

PRICE_STEP_USD_PER_MWH = 0.01
EPSILON = 1e-9


class LiteralMilp(mathopt.Model):
    """A MathOpt model that can define a quantity, as the paper's equations do."""

    def __init__(self, *, all_integer: bool) -> None:
        super().__init__()
        self.all_integer, self.definitions = all_integer, dict[Variable, LinearTypes]()

    def define(self, expression: LinearTypes, name: str) -> LinearTypes:
        """Return a variable that equals `expression`. CP-SAT's integers can't, so it gets the expression itself."""
        if self.all_integer:
            return mathopt.as_flat_linear_expression(expression)
        self.definitions[variable := self.add_variable(name=name)] = expression
        self.add_linear_constraint(variable == expression, name=name)
        return variable


@dataclass(frozen=True)
class PriceBox:
    """The bounds on bid prices, taken from the scenarios, and the smallest valid big-M constants that follow."""

    lowest_charging_usd_per_mwh: float  # P ch
    highest_discharging_usd_per_mwh: float  # P ds
    highest_reserve_usd_per_mwh: float  # P syn, which is also M syn
    charging_big_m: float  # M ch = max δ − P ch
    discharging_big_m: float  # M ds = P ds − min δ


@dataclass(frozen=True)
class Hour:
    """What is decided before prices are known."""

    mode: dict[Mode, Variable]  # x
    charging_usd_per_mwh: list[LinearTypes]  # [segment]: p ch
    discharging_usd_per_mwh: list[LinearTypes]  # p ds
    reserve_usd_per_mwh: list[LinearTypes]  # p syn; empty with no reserve zone


@dataclass(frozen=True)
class Clearing:
    """One product, in one hour of one scenario."""

    label: str
    selected: list[Variable]  # [segment]: z
    competitive: list[Variable]  # [segment]: ẑ
    accepted_mw: LinearTypes  # b

    @property
    def clears(self) -> LinearTypes:
        return fast_sum(self.selected)


@dataclass(frozen=True)
class ScenarioHour:
    """One hour of one scenario."""

    label: str
    hour: Hour
    energy_usd_per_mwh: float  # δ en
    reserve_usd_per_mwh: float  # δ syn
    utilization_ratio: float  # ρ
    discharge_regime: int  # γ ds
    charging: Clearing
    discharging: Clearing
    reserve: Clearing  # it has no segments with no reserve zone

    @property
    def output_mw(self) -> LinearTypes:
        return self.discharging.accepted_mw + self.utilization_ratio * self.reserve.accepted_mw


def price_box(problem: Problem) -> PriceBox:
    energy = problem.scenarios.energy_usd_per_mwh
    lowest, highest = float(energy.min()), float(energy.max())
    charging, discharging = min(lowest, 0.0), max(highest, 0.0)
    reserve = float(problem.scenarios.prices_of(RESERVE.name).max())
    return PriceBox(charging, discharging, reserve, highest - charging, discharging - lowest)


def add_hour(milp: LiteralMilp, problem: Problem, box: PriceBox, hour: int) -> Hour:
    def add_prices(name: str, lower: float, upper: float) -> list[LinearTypes]:
        step = PRICE_STEP_USD_PER_MWH if milp.all_integer else 1.0
        if milp.all_integer:
            lower, upper = math.ceil(lower / step - EPSILON), math.floor(upper / step + EPSILON)
        names = (f"{name}_usd_per_mwh[{hour},{at}]" for at in range(len(problem.discharging_levels_mw)))
        return [step * milp.add_variable(lb=lower, ub=upper, is_integer=milp.all_integer, name=name) for name in names]

    return Hour(
        {mode: milp.add_binary_variable(name=f"{mode}[{hour}]") for mode in Mode},
        add_prices("charging", box.lowest_charging_usd_per_mwh, 0),
        add_prices("discharging", 0, box.highest_discharging_usd_per_mwh),
        add_prices("reserve", 0, box.highest_reserve_usd_per_mwh) if problem.sells_reserve else [],
    )


def add_scenario_hour(milp: LiteralMilp, problem: Problem, decided: Hour, scenario: int, hour: int) -> ScenarioHour:
    label, paths = f"{scenario},{hour}", problem.scenarios
    return ScenarioHour(
        label,
        decided,
        float(paths.energy_usd_per_mwh[scenario, hour]),
        float(paths.prices_of(RESERVE.name)[scenario, hour]),
        float(paths.ratios_of(RESERVE.name)[scenario, hour]),
        int(problem.discharge_regime[scenario, hour]),
        add_clearing(milp, f"charging,{label}", problem.charging_levels_mw),
        add_clearing(milp, f"discharging,{label}", problem.discharging_levels_mw),
        add_clearing(milp, f"reserve,{label}", problem.discharging_levels_mw)
        if problem.sells_reserve
        else Clearing(f"reserve,{label}", [], [], 0.0),
    )


def add_clearing(milp: LiteralMilp, label: str, levels_mw: Floats) -> Clearing:
    """b = Σ level[i] · z[i]  (10, 13)"""
    selected, competitive = (
        [milp.add_binary_variable(name=f"{name}[{label},{at}]") for at in range(len(levels_mw))]
        for name in ("selected", "competitive")
    )
    accepted_mw = fast_sum(mw * chosen for mw, chosen in zip(levels_mw.tolist(), selected, strict=True))
    return Clearing(label, selected, competitive, milp.define(accepted_mw, f"accepted_mw[{label}]"))
