"""Plants for tests."""

import tomllib

from vspsh.plant import Plant

NODE = 4242

# Few scenarios and segments, so that a day solves in a fraction of a second.
QUICK = """
[strategy.market]
scenarios = 40
kept_scenarios = 8
segments = 3

[strategy.paper]
scenarios = 40
kept_scenarios = 3
segments = 5

[solver]
gap = 0.1
"""

PLANT = f"""
name = "hill"

[market]
pnode_id = {NODE}
# reserve_zone = "RTO"

[reservoir]
min_mwh = 0
max_mwh = 2400
initial_mwh = 1200
min_head_m = 280
max_head_m = 325

[[units]]
name = "U1"
efficiency = 0.89
continuous_mode = true

[units.generating]
head_m = [280, 302, 325]
min_mw = [80, 80, 95]
max_mw = [237, 265, 265]
start_cost_usd = 1000

[units.pumping]
head_m = [280, 302, 325]
min_mw = [170, 190, 212]
max_mw = [290, 290, 275]
start_cost_usd = 1500
"""

REGULATION_TABLE = """
[market.regulation]
max_mw = 30
performance_score = 0.8
"""


def plant_text(*, reserve=False, name="hill", paper=None, real_time=None):
    """`paper` chooses that strategy, and holds any further lines for its table. So does `real_time`."""
    text = (PLANT + QUICK).replace('"hill"', f'"{name}"')
    if paper is not None:
        text = text.replace("[strategy.paper]", f'[strategy]\nname = "paper"\n[strategy.paper]\n{paper}')
    if real_time is not None:
        text += f"\n[strategy.real_time]\nenabled = true\n{real_time}\n"
    return text.replace("# reserve_zone", "reserve_zone") if reserve else text


def hill(**choices):
    return Plant.model_validate(tomllib.loads(plant_text(**choices)))


def write_plant(folder, **choices):
    path = folder / f"{choices.get('name', 'hill')}.toml"
    path.write_text(plant_text(**choices), encoding="utf-8")
    return path


def envelope(lower, upper, start_cost_usd=0, **more):
    """Each limit is one number, or its values at the lowest and the highest head."""
    lower, upper = (limit if isinstance(limit, tuple) else (limit, limit) for limit in (lower, upper))
    return {"head_m": (100, 200), "min_mw": lower, "max_mw": upper, "start_cost_usd": start_cost_usd} | more


def unit(name="U1", *, efficiency=1.0, continuous=True, generating=None, pumping=None, **more):
    return more | {
        "name": name,
        "efficiency": efficiency,
        "continuous_mode": continuous,
        "generating": generating or envelope(20, 100),
        "pumping": pumping or envelope(50, 100),
    }


def toy(*units, max_mwh=1000, reserve=False, solver=None, reservoir=None, mixing=False, **market_options):
    """A plant of round numbers, whose best bids can be worked out on paper."""
    return Plant.model_validate(
        {
            "name": "toy",
            "market": {"pnode_id": NODE, "reserve_zone": "RTO" if reserve else None},
            "reservoir": {"min_mwh": 0, "max_mwh": max_mwh, "initial_mwh": 0, "min_head_m": 100, "max_head_m": 200}
            | (reservoir or {}),
            "pump_while_generating": mixing,
            "units": units or [unit()],
            "strategy": {"market": market_options},
            "solver": {"gap": 0} | (solver or {}),
        }
    )


def regulating(plant, **terms):
    keys = plant.model_dump()
    keys["market"]["regulation"] = {"max_mw": 50, "performance_score": 0.85} | terms
    return Plant.model_validate(keys)
