"""The paper's constraints as printed, in its order. Each docstring ends with the equation's number in the paper."""

from itertools import combinations

from ortools.math_opt.python.mathopt import LinearTypes, fast_sum

from vspsh.market.offers import Mode
from vspsh.paper.model.literal_variables import Clearing, Hour, LiteralMilp, PriceBox, ScenarioHour
from vspsh.paper.model.problem import Problem
from vspsh.plant import Envelope, Reservoir
from vspsh.plant.envelope import lines_by_head


def constrain_one_mode(milp: LiteralMilp, problem: Problem, hour: Hour, label: str) -> None:
    """x_ch + x_ds + x_con + x_non = 1  (1)"""
    milp.add_linear_constraint(fast_sum(hour.mode.values()) == 1, name=f"mode[{label}]")
    if not problem.unit.continuous_mode:
        milp.add_linear_constraint(hour.mode[Mode.CONTINUOUS] == 0, name=f"no_continuous_mode[{label}]")


def constrain_to_envelope(
    milp: LiteralMilp,
    reservoir: Reservoir,
    envelope: Envelope,
    head_m: LinearTypes,
    mw: LinearTypes,
    clears: LinearTypes,
    name: str,
) -> None:
    """d·h + e ≤ power ≤ a·h + c for every line, with power positive  (2, 3)

    It binds only when the direction clears. Otherwise a positive minimum would forbid rest.
    """
    floors, ceilings = lines_by_head(reservoir, envelope)
    big_m = max(envelope.max_mw)
    for at, (mw_per_m, at_zero_mw) in enumerate(floors):
        milp.add_linear_constraint(
            mw >= mw_per_m * head_m + at_zero_mw - big_m * (1 - clears), name=f"{name}_floor[{at}]"
        )
    for at, (mw_per_m, at_zero_mw) in enumerate(ceilings):
        milp.add_linear_constraint(
            mw <= mw_per_m * head_m + at_zero_mw + big_m * (1 - clears), name=f"{name}_ceiling[{at}]"
        )


def constrain_bids_to_head(milp: LiteralMilp, problem: Problem, cell: ScenarioHour, head_m: LinearTypes) -> None:
    """b_ch ∈ F_ch(h) and b_ds + b_syn ∈ F_ds(h)  (4, 14a)"""
    charging, discharging = cell.charging, cell.discharging
    for clearing, envelope, mw in (
        (charging, problem.unit.pumping, -1 * charging.accepted_mw),
        (discharging, problem.unit.generating, discharging.accepted_mw + cell.reserve.accepted_mw),
    ):
        name = f"b_in_f[{clearing.label}]"
        constrain_to_envelope(milp, problem.reservoir, envelope, head_m, mw, clearing.clears, name)


def constrain_bids_to_mode(milp: LiteralMilp, cell: ScenarioHour) -> None:
    """z_ch ≤ x_con + x_ch and z_ds ≤ x_con + x_ds  (5);  z_syn ≤ x_con + x_ds  (12a)"""
    mode = cell.hour.mode
    for clearing, own in (
        (cell.charging, Mode.CHARGE),
        (cell.discharging, Mode.DISCHARGE),
        (cell.reserve, Mode.DISCHARGE),
    ):
        for at, selected in enumerate(clearing.selected):
            milp.add_linear_constraint(
                selected <= mode[Mode.CONTINUOUS] + mode[own], name=f"mode_link[{clearing.label},{at}]"
            )


def constrain_one_energy_bid(milp: LiteralMilp, cell: ScenarioHour) -> None:
    """Σ z_ch + Σ z_ds = 1 − x_non  (6)"""
    selected = cell.charging.clears + cell.discharging.clears
    milp.add_linear_constraint(selected == 1 - cell.hour.mode[Mode.OFF], name=f"one_bid_selected[{cell.label}]")


def constrain_energy_prices(milp: LiteralMilp, box: PriceBox, cell: ScenarioHour) -> None:
    """p_ch ≥ δ − M_ch·(1 − ẑ_ch) and p_ds ≤ δ + M_ds·(1 − ẑ_ds)  (7b, 7c)"""
    cleared = cell.energy_usd_per_mwh
    for at, bid in enumerate(cell.hour.charging_usd_per_mwh):
        relief = box.charging_big_m * (1 - cell.charging.competitive[at])
        milp.add_linear_constraint(bid >= cleared - relief, name=f"mcl_energy_b[{cell.label},{at}]")
    for at, bid in enumerate(cell.hour.discharging_usd_per_mwh):
        relief = box.discharging_big_m * (1 - cell.discharging.competitive[at])
        milp.add_linear_constraint(bid <= cleared + relief, name=f"mcl_energy_c[{cell.label},{at}]")


def constrain_regime(milp: LiteralMilp, clearing: Clearing, allowed: int) -> None:
    """ẑ_ch ≤ 1 − γ_ds, ẑ_ds ≤ γ_ds and ẑ_syn ≤ γ_syn  (7d, 7e, 12e)"""
    for at, competitive in enumerate(clearing.competitive):
        milp.add_linear_constraint(competitive <= allowed, name=f"regime[{clearing.label},{at}]")


def constrain_order(milp: LiteralMilp, clearing: Clearing) -> None:
    """ẑ[larger] ≤ ẑ[smaller]  (7f, 7g, 12f)

    The paper orders z. With exactly one z set, that would leave only an end segment to select.
    """
    for smaller, larger in combinations(range(len(clearing.competitive)), 2):
        ordered = clearing.competitive[larger] <= clearing.competitive[smaller]
        milp.add_linear_constraint(ordered, name=f"order[{clearing.label},{smaller},{larger}]")


def constrain_selection(milp: LiteralMilp, clearing: Clearing) -> None:
    """z ≤ ẑ  (7h, 7i, 12g)"""
    for at, (selected, competitive) in enumerate(zip(clearing.selected, clearing.competitive, strict=True)):
        milp.add_linear_constraint(selected <= competitive, name=f"selection[{clearing.label},{at}]")


def define_net_power(milp: LiteralMilp, cell: ScenarioHour) -> LinearTypes:
    """b = b_ch + b_ds  (9). No other equation uses it."""
    return milp.define(cell.charging.accepted_mw + cell.discharging.accepted_mw, f"net_mw[{cell.label}]")


def define_head(milp: LiteralMilp, reservoir: Reservoir, level_mwh: LinearTypes, label: str) -> LinearTypes:
    """h = (C − C_min) ÷ (C_max − C_min) · (h_max − h_min) + h_min  (11a, 11b)"""
    m_per_mwh = (reservoir.max_head_m - reservoir.min_head_m) / (reservoir.max_mwh - reservoir.min_mwh)
    return milp.define(m_per_mwh * (level_mwh - reservoir.min_mwh) + reservoir.min_head_m, f"head_m[{label}]")


def constrain_one_reserve_bid(milp: LiteralMilp, cell: ScenarioHour) -> None:
    """Σ z_syn = 1 − x_ch − x_non  (12b)"""
    mode = cell.hour.mode
    milp.add_linear_constraint(
        cell.reserve.clears == 1 - mode[Mode.CHARGE] - mode[Mode.OFF], name=f"mcl_as_b[{cell.label}]"
    )


def constrain_reserve_prices(milp: LiteralMilp, box: PriceBox, cell: ScenarioHour) -> None:
    """p_syn ≤ δ_syn + M_syn·(1 − ẑ_syn)  (12d)"""
    for at, bid in enumerate(cell.hour.reserve_usd_per_mwh):
        relief = box.highest_reserve_usd_per_mwh * (1 - cell.reserve.competitive[at])
        milp.add_linear_constraint(bid <= cell.reserve_usd_per_mwh + relief, name=f"mcl_as_d[{cell.label},{at}]")


def constrain_output_to_head(milp: LiteralMilp, problem: Problem, cell: ScenarioHour, head_m: LinearTypes) -> None:
    """b_ds + ρ·b_syn ∈ F_ds(h)  (14b)"""
    clears, name = cell.discharging.clears, f"integration_b[{cell.label}]"
    constrain_to_envelope(milp, problem.reservoir, problem.unit.generating, head_m, cell.output_mw, clears, name)


def define_next_level(milp: LiteralMilp, problem: Problem, cell: ScenarioHour, level_mwh: LinearTypes) -> LinearTypes:
    """C[t+1] = C[t] − (b_ds + ρ·b_syn) ÷ η − η·b_ch, and C_min ≤ C ≤ C_max  (15a, 15b)"""
    efficiency, reservoir = problem.efficiency, problem.reservoir
    after_mwh = level_mwh - (1 / efficiency) * cell.output_mw - efficiency * cell.charging.accepted_mw
    next_mwh = milp.define(after_mwh, f"next_level_mwh[{cell.label}]")
    milp.add_linear_constraint((reservoir.min_mwh <= next_mwh) <= reservoir.max_mwh, name=f"soc_b[{cell.label}]")
    return next_mwh


def profit_usd(cell: ScenarioHour) -> LinearTypes:
    """δ_en·(b_ds − b_ch) + δ_syn·b_syn  (16). Charging clears at a negative δ, so it costs the size of δ."""
    energy_mw = cell.discharging.accepted_mw - cell.charging.accepted_mw
    return cell.energy_usd_per_mwh * energy_mw + cell.reserve_usd_per_mwh * cell.reserve.accepted_mw
