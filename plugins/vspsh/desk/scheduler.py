"""What the desk asks of Airflow, through its public REST API."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any
from urllib.parse import quote

import httpx

from vspsh.dag_ids import BACKFILL_DAG_ID, BID_DAG_ID
from vspsh.errors import AirflowError, InputError
from vspsh.warehouse.runs import Origin

BACKFILLS_SHOWN = 10


@dataclass(frozen=True)
class Scheduler:
    send: Callable[..., httpx.Response]  # it takes a method, a path under /api/v2, and `json` or `params`

    def bid(self, plant: str, day: date, **options: bool) -> None:
        self._trigger(BID_DAG_ID, f"for_{day}", {"plant": plant, "day": str(day), **options})

    def backfill(self, plant: str, first_day: date, last_day: date, **options: bool) -> None:
        days = {"first_day": str(first_day), "last_day": str(last_day)}
        self._trigger(BACKFILL_DAG_ID, f"for_{first_day}_to_{last_day}", {"plant": plant, **days, **options})

    def backfills(self) -> list[dict[str, Any]]:
        """Return the backfill DAG's newest runs, as Airflow describes them."""
        newest = {"order_by": "-id", "limit": BACKFILLS_SHOWN}
        return list(self._ask("GET", f"dags/{BACKFILL_DAG_ID}/dagRuns", params=newest)["dag_runs"])

    def resume_backfill(self, dag_run_id: str) -> None:
        self.require_running(BACKFILL_DAG_ID)
        path = f"dags/{BACKFILL_DAG_ID}/dagRuns/{quote(dag_run_id, safe='')}"
        if (state := self._ask("GET", path)["state"]) != "failed":
            raise InputError(f"only a failed backfill can be resumed, and this one's state is {state}.")
        self._ask("POST", f"{path}/clear", json={"dry_run": False})

    def replaces_submitted(self, origin: Origin) -> bool:
        return bool((self._ask("GET", _path_of(origin)).get("conf") or {}).get("replace_submitted"))

    def answer(self, origin: Origin, *, approved: bool, reason: str | None) -> None:
        answer = {"chosen_options": ["Approve" if approved else "Reject"], "params_input": {"reason": reason}}
        self._ask(
            "PATCH", f"{_path_of(origin)}/taskInstances/plant.approve/{origin.map_index}/hitlDetails", json=answer
        )

    def _trigger(self, dag_id: str, name: str, conf: Mapping[str, object]) -> None:
        self.require_running(dag_id)
        dag_run_id = f"desk__{name}__{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
        self._ask("POST", f"dags/{dag_id}/dagRuns", json={"dag_run_id": dag_run_id, "logical_date": None, "conf": conf})

    def require_running(self, dag_id: str) -> None:
        if self._ask("GET", f"dags/{dag_id}")["is_paused"]:
            raise InputError(f"the DAG {dag_id} is paused, so nothing would run. Unpause it in Airflow first.")

    def _ask(self, method: str, path: str, **content: object) -> Any:
        reply = self.send(method, path, **content)
        if not reply.is_success:
            is_json = reply.headers.get("content-type") == "application/json"
            why = reply.json().get("detail") if is_json else reply.reason_phrase
            advice = " Are all the files of dags/ in Airflow's DAG folder?" * (
                reply.status_code == 404 and method == "GET"
            )
            raise AirflowError(f"Airflow answered {reply.status_code}: {str(why).rstrip('.')}.{advice}")
        return reply.json()


def _path_of(origin: Origin) -> str:
    return f"dags/{origin.dag_id}/dagRuns/{quote(str(origin.dag_run_id), safe='')}"
