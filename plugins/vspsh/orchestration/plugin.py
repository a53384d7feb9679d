"""What vspsh adds to Airflow. Every Airflow process loads this, so it imports little."""

# ruff: noqa: RUF012  (Airflow declares these lists, and not as class variables)

from typing import Any

from airflow.plugins_manager import AirflowPlugin

from vspsh.orchestration import run_notes
from vspsh.orchestration.deadline import PublishingDeadline
from vspsh.orchestration.links import PREFIX, VIEW_ROUTE, base_url


class _PagesWhenAsked:
    async def __call__(self, scope: dict[str, Any], *channels: Any) -> None:
        from vspsh.orchestration.web import app

        await app(scope | {"airflow_app": scope["app"]}, *channels)


class VspshPlugin(AirflowPlugin):
    name = "vspsh"
    deadline_references = [PublishingDeadline]
    listeners = [run_notes]
    fastapi_apps = [{"name": "vspsh", "app": _PagesWhenAsked(), "url_prefix": PREFIX}]
    external_views = [{"name": "Bids", "href": f"{base_url()}{PREFIX}/", "url_route": VIEW_ROUTE, "destination": "nav"}]
