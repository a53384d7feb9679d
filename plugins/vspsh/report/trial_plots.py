"""One plot for each study's table."""

from pathlib import Path

import pandas as pd
from matplotlib.ticker import PercentFormatter

from vspsh.report.plots import CHARGING, DISCHARGING, NEUTRAL, new_figure

PROFIT_LABEL = "The model's profit, $ per MW of rating"


def plot_sensitivity(table: pd.DataFrame, title: str, path: Path) -> None:
    labels = {"price_scale": "Price scale", "segments": "Segments", "efficiency": "Efficiency: one way (round trip)"}
    with new_figure(path, title, 10, 3.6) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, (parameter, label) in zip(panels, labels.items(), strict=True):
            rows = table[table["parameter"] == parameter]
            axes.plot(rows["value"], rows["model_profit_usd_per_mw"], "o-", color=CHARGING)
            ticks = [f"{at:g}\n({at**2:.2f})" if parameter == "efficiency" else f"{at:g}" for at in rows["value"]]
            axes.set(xlabel=label, xticks=rows["value"], xticklabels=ticks)
        panels[0].set_ylabel(PROFIT_LABEL)


def plot_ablation(table: pd.DataFrame, title: str, path: Path) -> None:
    names = table["configuration"].str.replace("_", " ")
    with new_figure(path, title, 8, 3.6) as figure:
        profit, violations = figure.subplots(1, 2)
        profit.bar_label(profit.bar(names, table["model_profit_usd_per_mw"], color=CHARGING), fmt="{:,.1f}")
        profit.set_title(PROFIT_LABEL)
        violations.bar_label(violations.bar(names, table["head_violation_rate"], color=DISCHARGING), fmt="{:.1%}")
        violations.set(title="Active hours dispatched outside the true envelope", ylim=(0, None))
        violations.yaxis.set_major_formatter(PercentFormatter(1))


def plot_complexity(table: pd.DataFrame, title: str, path: Path) -> None:
    labels = {"variables": "Variables", "constraints": "Constraints", "solve_seconds": "Seconds", "nodes": "Nodes"}
    with new_figure(path, title, 11, 3.4) as figure:
        panels = figure.subplots(1, 4)
        for axes, (column, label) in zip(panels, labels.items(), strict=True):
            for (model, rows), color in zip(table.groupby("model"), (CHARGING, DISCHARGING), strict=False):
                axes.plot(rows["segments"], rows[column].astype(float), "o-", color=color, label=model)
            if column in ("solve_seconds", "nodes") and len(short := table[table["status"] != "optimal"]):
                axes.plot(short["segments"], short[column].astype(float), "kx", ms=10, label="stopped at a limit")
            if table[column].isna().all():
                axes.text(0.5, 0.5, "not reported", color=NEUTRAL, ha="center", transform=axes.transAxes)
            axes.set(title=label, xlabel="Segments", xticks=table["segments"].unique(), ylim=(0, None))
        figure.legend(*panels[2].get_legend_handles_labels(), loc="outside lower center", ncols=3)
