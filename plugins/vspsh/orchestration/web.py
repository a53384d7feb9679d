"""Serve the desk from Airflow's web server, with Airflow's own login and permissions."""

from functools import partial
from typing import Any

import httpx
from airflow.api_fastapi.auth.managers.base_auth_manager import COOKIE_NAME_JWT_TOKEN
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from anyio import from_thread
from fastapi import HTTPException, Request

from vspsh.dag_ids import BID_DAG_ID
from vspsh.desk.app import make_desk
from vspsh.desk.request_context import RequestContext
from vspsh.desk.scheduler import Scheduler
from vspsh.orchestration.links import base_url


def _identify(request: Request, user: GetUserDep) -> RequestContext:
    """Admit whoever may read the bid DAG. Airflow puts no login in front of a plugin's routes."""
    requires_access_dag("GET", param_dag_id=BID_DAG_ID)(request, user)
    try:
        requires_access_dag("POST", DagAccessEntity.RUN, BID_DAG_ID)(request, user)
    except HTTPException:
        may_write = False
    else:
        may_write = True
    scheduler = Scheduler(lambda *call, **content: from_thread.run(partial(_call_api, request, *call, **content)))
    return RequestContext(user.get_name(), may_write, scheduler, request.scope["root_path"])


async def _call_api(request: Request, method: str, path: str, **content: Any) -> httpx.Response:
    """Call Airflow's REST API inside this process, as the user who made the request."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    token = token if scheme.lower() == "bearer" else request.cookies[COOKIE_NAME_JWT_TOKEN]
    transport = httpx.ASGITransport(request.scope["airflow_app"], raise_app_exceptions=False)
    async with httpx.AsyncClient(transport=transport, headers={"Authorization": f"Bearer {token}"}) as client:
        return await client.request(method, str(request.url.replace(path=f"/api/v2/{path}", query="")), **content)


app = make_desk(_identify, base_url)
