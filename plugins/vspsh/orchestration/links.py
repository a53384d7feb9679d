"""Where the pages are on Airflow's web server."""

from airflow.sdk.configuration import conf

PREFIX = "/vspsh"
VIEW_ROUTE = "bids"


def base_url() -> str:
    return str(conf.get("api", "base_url", fallback="") or "").rstrip("/")


def bids_view_url() -> str:
    """Return the Bids page's address inside the UI, which asks for a login first."""
    return f"{base_url()}/plugin/{VIEW_ROUTE}"


def report_url(run_id: int) -> str:
    return f"{base_url()}{PREFIX}/runs/{run_id}/report"
