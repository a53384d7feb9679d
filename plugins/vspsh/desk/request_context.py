"""One request to the desk: who asks, and what they ask about."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import Depends, Request

from vspsh.desk.scheduler import Scheduler
from vspsh.errors import InputError
from vspsh.files.plant.loading import load_plants
from vspsh.plant import Plant
from vspsh.settings import load_settings
from vspsh.warehouse.database import Warehouse, open_warehouse


@dataclass(frozen=True)
class RequestContext:
    user: str
    may_write: bool
    scheduler: Scheduler  # it acts with this user's own permissions
    root: str  # the path under which the desk is served

    @cached_property
    def warehouse(self) -> Warehouse:
        return open_warehouse()

    @cached_property
    def plant_files(self) -> tuple[dict[str, Plant], list[str]]:
        """The plants by name, and the faults of any files that can't be read."""
        return load_plants(load_settings().plants_path)

    def plant(self, name: str) -> Plant:
        plants, faults = self.plant_files
        if name not in plants:
            known = f" They have: {', '.join(plants)}." * bool(plants)
            raise InputError(" ".join([f"no readable plant file has the name {name!r}.{known}", *faults]))
        return plants[name]

    def url(self, page: str = "", **query: str | date | int) -> str:
        return f"{self.root}/{page}{'?' * bool(query)}{urlencode(query, quote_via=quote)}"

    def dag_run_url(self, dag_id: str, dag_run_id: str) -> str:
        return f"{self.root.rpartition('/')[0]}/dags/{quote(dag_id, safe='')}/runs/{quote(dag_run_id, safe='')}"


def _context(request: Request) -> RequestContext:
    context: RequestContext = request.state.context
    return context


ThisRequest = Annotated[RequestContext, Depends(_context)]
