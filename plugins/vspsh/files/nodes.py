"""Give each row of a file its node, and know PJM's hubs and zones by name."""

import re
from collections.abc import Collection

import pandas as pd

from vspsh.errors import FileError
from vspsh.files.cell_text import map_distinct
from vspsh.files.origin import NoTableError, Origin, listed

# PJM's name for each pnode id, and then EIA's if it differs.
_NAMES = {
    1: "PJM-RTO|PJM Total",
    51217: "Eastern Hub",
    51287: "West Int Hub",
    51288: "Western Hub",
    51291: "AECO|Atlantic Electric Company",
    51292: "BGE|Baltimore Gas and Electric Company",
    51293: "DPL|Delmarva Power and Light",
    51295: "JCPL|Jersey Central Power and Light Company",
    51296: "METED|Metropolitan Edison Company",
    51297: "PECO|PECO Energy",
    51298: "PEPCO|Potomac Electric Power",
    51299: "PPL|PPL Electric Utilities",
    51300: "PENELEC|Pennsylvania Electric",
    51301: "PSEG|Public Service Electric and Gas Company",
    4669664: "New Jersey Hub",
    7633629: "RECO|Rockland Electric Company",
    8394954: "APS|Allegheny Power System",
    8445784: "AEP|American Electric Power Co., Inc",
    33092311: "Chicago Gen Hub",
    33092313: "Chicago Hub",
    33092315: "N Illinois Hub|North Illinois Hub",
    33092371: "COMED",
    34497125: "AEP Gen Hub",
    34497127: "AEP-Dayton Hub|American Electric Power Co., Inc - Dayton",
    34497151: "Ohio Hub",
    34508503: "DAY|Dayton Power and Light Company",
    34964545: "DOM|Dominion Energy",
    35010337: "Dominion Hub",
    37737283: "DUQ|Duquesne Light",
    116013751: "ATSI Gen Hub",
    116013753: "ATSI|American Transmission Systems, Inc",
    124076095: "DEOK|Duke Energy Ohio/Kentucky",
    970242670: "EKPC|East Kentucky Power Coop",
    1709725933: "OVEC|Ohio Valley Electric",
}
_FILLER = re.compile(r"\b(lmps?|prices?|da|day.ahead|p?node|usd|mwh)\b|\W")


def _bare(name: str) -> str:
    return _FILLER.sub("", name.lower().replace("_", " "))


_IDS = {_bare(name): str(node) for node, names in _NAMES.items() for name in names.split("|")}


class NodeAbsentError(NoTableError):
    """The table has prices, but none at the node that was asked for."""

    def __init__(self, name: str, node: int | None, nodes: Collection[str]) -> None:
        advice = "" if all(map(str.isdecimal, nodes)) else " Add a column pnode_id, or keep one node's rows."
        super().__init__(f"{name}: has no node {node}, which --node asks for. It holds {listed(nodes)}.{advice}")
        self.nodes = nodes


def node_named(name: str) -> str | None:
    """Return the pnode id that a name such as `Western Hub LMP` or `LMP 51288` stands for."""
    return bare if (bare := _bare(name)).isdecimal() else _IDS.get(bare)


def plain_id(text: str) -> str:
    """Undo a spreadsheet's format of a pnode id. One such as 1.7E+09 has lost digits, and is left to fail."""
    parts = re.fullmatch(r"(\d+)\.0+|(\d{1,3}(?:[.,\s]\d{3})+|\d+)(?:[.,]00?)?", text)
    return re.sub(r"\D", "", parts[1] or parts[2]) if parts else text


def with_node(name: str) -> str:
    return f"{name!r} (node {node})" if (node := node_named(name)) else repr(name)


def assign_node(origin: Origin, cells: pd.DataFrame, node: int | None, assumptions: list[str]) -> pd.DataFrame:
    """Return the node's rows of a table that has no column of pnode ids, with that column added."""
    names = [name for name in cells["name"].unique() if name] if "name" in cells else []
    if node is None:
        held = f"names {listed([with_node(name) for name in names])}, but no pnode id" if names else "names no node"
        raise FileError(f"{origin.name}: {held}. Give --node with the pnode id that it is for.")
    if str(node) in map(node_named, names):
        cells = cells[(map_distinct(cells["name"], node_named) == str(node)) | (cells["name"] == "")]
        return cells.assign(location=str(node), intact=cells["intact"] & (cells["name"] != ""))
    if len(names) > 1 or any(map(node_named, names)):
        raise NodeAbsentError(origin.name, node, [with_node(name) for name in names])
    assumptions += [f"{name!r} is taken to be node {node}" for name in names]
    return cells.assign(location=str(node))
