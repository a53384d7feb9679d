"""The paper's model with its own binaries and big-M constants, to be read beside it. It is slow to solve."""

from collections.abc import Callable

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import LinearTypes, fast_sum

from vspsh.common.types import Floats
from vspsh.market.offers import Mode
from vspsh.paper.model import literal_constraints as equations
from vspsh.paper.model.literal_variables import (
    Clearing,
    LiteralMilp,
    ScenarioHour,
    add_hour,
    add_scenario_hour,
    price_box,
)
from vspsh.paper.model.problem import Problem, Schedule


class LiteralModel:
    def __init__(self, problem: Problem, *, all_integer: bool) -> None:
        self.milp = milp = LiteralMilp(all_integer=all_integer)
        self._problem, self._box = problem, price_box(problem)
        self._hours = [add_hour(milp, problem, self._box, hour) for hour in range(problem.shape[1])]
        self.mode_variables = [chosen.id for hour in self._hours for chosen in hour.mode.values()]
        self._scenario_hours = [
            [add_scenario_hour(milp, problem, decided, scenario, hour) for hour, decided in enumerate(self._hours)]
            for scenario in range(problem.shape[0])
        ]
        for hour, decided in enumerate(self._hours):
            equations.constrain_one_mode(milp, problem, decided, str(hour))
        for scenario, path in enumerate(self._scenario_hours):
            level_mwh = milp.define(problem.initial_level_mwh, f"opening_mwh[{scenario}]")
            for cell in path:
                head_m = equations.define_head(milp, problem.reservoir, level_mwh, cell.label)
                self._constrain_energy(cell, head_m)
                if problem.sells_reserve:
                    self._constrain_reserve(cell, head_m)
                level_mwh = equations.define_next_level(milp, problem, cell, level_mwh)
            if problem.final_mwh > problem.reservoir.min_mwh:
                milp.add_linear_constraint(level_mwh >= problem.final_mwh, name=f"final_level[{scenario}]")
        milp.maximize(self.objective_usd())
        self.proto, self.warm_start = milp.export_model(), self._resting_values()

    def export(self) -> ModelProto:
        return self.proto

    def objective_usd(self) -> LinearTypes:
        """Σ_t Σ_s π[s] · profit[t, s]  (16)"""
        weighted = zip(map(float, self._problem.scenarios.probability), self._scenario_hours, strict=True)
        return fast_sum(weight * equations.profit_usd(cell) for weight, path in weighted for cell in path)

    def _constrain_energy(self, cell: ScenarioHour, head_m: LinearTypes) -> None:
        milp = self.milp
        equations.constrain_bids_to_head(milp, self._problem, cell, head_m)
        equations.constrain_bids_to_mode(milp, cell)
        equations.constrain_one_energy_bid(milp, cell)
        equations.constrain_energy_prices(milp, self._box, cell)
        equations.constrain_regime(milp, cell.charging, 1 - cell.discharge_regime)
        equations.constrain_regime(milp, cell.discharging, cell.discharge_regime)
        for clearing in (cell.charging, cell.discharging):
            equations.constrain_order(milp, clearing)
            equations.constrain_selection(milp, clearing)
        equations.define_net_power(milp, cell)

    def _constrain_reserve(self, cell: ScenarioHour, head_m: LinearTypes) -> None:
        milp = self.milp
        equations.constrain_one_reserve_bid(milp, cell)
        equations.constrain_reserve_prices(milp, self._box, cell)
        # γ_syn (12c) is always 1, because Algorithm 1 gives no negative reserve price.
        equations.constrain_regime(milp, cell.reserve, 1)
        equations.constrain_order(milp, cell.reserve)
        equations.constrain_selection(milp, cell.reserve)
        equations.constrain_output_to_head(milp, self._problem, cell, head_m)

    def _resting_values(self) -> Floats | None:
        """Return a day of rest as a warm start, if the final level allows it."""
        if self._problem.final_mwh > self._problem.initial_level_mwh:
            return None
        values = dict.fromkeys(self.milp.variables(), 0.0) | {hour.mode[Mode.OFF]: 1.0 for hour in self._hours}
        for variable, expression in self.milp.definitions.items():
            values[variable] = mathopt.evaluate_expression(expression, values)
        return np.array([values[variable] for variable in sorted(values, key=lambda variable: variable.id)])

    def read(self, values: Floats) -> Schedule:
        def accepted_mw(product: Callable[[ScenarioHour], Clearing], levels_mw: Floats) -> Floats:
            """Read the MW from the binaries, so that the solver's tolerance does not show in them."""
            table = [[product(segments).selected for segments in path] for path in self._scenario_hours]
            selected = np.array([[[round(values[z.id]) for z in segments] for segments in path] for path in table])
            return np.asarray(selected @ levels_mw[: selected.shape[2]], dtype=np.float64)

        problem = self._problem
        return Schedule(
            tuple(next(mode for mode, x in hour.mode.items() if values[x.id] > 0.5) for hour in self._hours),
            accepted_mw(lambda cell: cell.charging, problem.charging_levels_mw),
            accepted_mw(lambda cell: cell.discharging, problem.discharging_levels_mw),
            accepted_mw(lambda cell: cell.reserve, problem.discharging_levels_mw),
        )
