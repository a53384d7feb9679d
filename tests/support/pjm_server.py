"""A strict stand-in for Data Miner 2. It refuses whatever the real one is known to refuse."""

import json
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.support.plants import NODE

KEY = "k3y-for-the-stand-in-0123456789"
_CONTROLS = {"startRow", "rowCount", "fields", "sort", "order"}
# Only what a working client is known to send.
_FILTERS = {
    "da_hrl_lmps": {"datetime_beginning_utc", "pnode_id", "type", "row_is_current", "version_nbr"},
    "da_reserve_market_results": {"datetime_beginning_utc"},
    "load_frcstd_hist": {"forecast_hour_beginning_ept"},
    "load_frcstd_7_day": set(),
    "ancillary_services": {"datetime_beginning_utc"},
    "rt_unverified_hrl_lmps": {"datetime_beginning_utc"},
    "reg_zone_prelim_bill": {"datetime_beginning_ept"},
    "pnode": set(),
}
_FILTERS["rt_hrl_lmps"] = _FILTERS["da_hrl_lmps"]
_SORTABLE = {"da_hrl_lmps": {"datetime_beginning_ept", "pnode_id", "zone"}}
LIVE_NODE = {"pnode_id": NODE, "pnode_name": "HILL", "pnode_subtype": "HUB", "termination_date": "9999-12-31T00:00:00"}


class RefusalError(Exception):
    pass


class PjmServer:
    def __init__(self, requests_per_minute=None):
        self.requests_per_minute, self.arrivals_s, self.over_limit = requests_per_minute, [], 0
        self.feeds = {feed: [] for feed in _FILTERS} | {"pnode": [LIVE_NODE]}
        self.archive_line = datetime.now(UTC) - timedelta(days=731)
        self.is_down = False
        self.scripted = []  # (status, body, headers) replies to give first; None gives the true reply
        self.requests = []  # (feed, query)

    def __enter__(self):
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body, headers = server._answer(self.path, self.headers)
                if status is None:  # hang up without a word
                    return
                content = (body if isinstance(body, str) else json.dumps(body)).encode()
                self.send_response(status)
                for name, value in (headers | {"Content-Length": len(content)}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._http.server_port}/api/v1"
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def _answer(self, path, headers):
        url = urlsplit(path)
        feed, query = url.path.removeprefix("/api/v1/"), dict(parse_qsl(url.query))
        self.requests.append((feed, query))
        if self.scripted and (reply := self.scripted.pop(0)):
            return reply
        if self._is_over_limit():
            return 429, {"statusCode": 429, "message": "Rate limit is exceeded."}, {}
        if self.is_down:
            return 503, "down", {}
        if headers.get("Ocp-Apim-Subscription-Key") != KEY or KEY in path:
            return 401, {"statusCode": 401, "message": "Access denied due to invalid subscription key."}, {}
        if feed not in self.feeds:
            return 404, {"statusCode": 404, "message": "Resource not found"}, {}
        try:
            return 200, self._search(feed, query), {}
        except RefusalError as refusal:
            return 400, {"errors": [{"field": "Filters", "message": str(refusal), "detail": []}]}, {}

    def _is_over_limit(self):
        now_s = time.monotonic()
        self.arrivals_s = [at_s for at_s in self.arrivals_s if at_s > now_s - 60] + [now_s]
        is_over = len(self.arrivals_s) > (self.requests_per_minute or len(self.arrivals_s))
        self.over_limit += is_over
        return is_over

    def _search(self, feed, query):
        filters = _FILTERS.get(feed, {"datetime_beginning_utc"})
        _require(not set(query) - _CONTROLS - filters, "unknown filter")
        _require("sort" not in query or query["sort"] in _SORTABLE.get(feed, ()), "this field can't be sorted")
        _require("sort" in query or "order" not in query, "order needs sort")
        _require(int(query.get("startRow", 0)) >= 1, "startRow is required, from 1")
        _require(1 <= int(query.get("rowCount", 0)) <= 50_000, "rowCount is required, up to 50000")
        rows = self._in_range(feed, query) if filters else self.feeds[feed]
        for name in filters & set(query) - {
            "datetime_beginning_utc",
            "datetime_beginning_ept",
            "forecast_hour_beginning_ept",
        }:
            if name == "pnode_id":
                rows = [row for row in rows if str(row[name]) in query[name].split(";")]
            else:
                rows = [row for row in rows if query[name].lower() in str(row[name]).lower()]
        rows = sorted(rows, key=lambda row: row[query["sort"]]) if "sort" in query else rows[::-1]

        first = int(query["startRow"]) - 1
        items = [
            {name: _json(row[name]) for name in (query["fields"].split(",") if "fields" in query else row)}
            for row in rows[first : first + int(query["rowCount"])]
        ]
        links = [{"rel": "next", "href": f"{self.url}/never-follow-this"}]
        return {"links": links, "totalRows": len(rows)} | ({"items": items} if items else {})

    def _in_range(self, feed, query):
        eastern = {"load_frcstd_hist": "forecast_hour_beginning_ept", "reg_zone_prelim_bill": "datetime_beginning_ept"}
        key = eastern.get(feed, "datetime_beginning_utc")
        _require(key in query, "a date range is required")
        start, end = (
            datetime.strptime(part, "%Y-%m-%d %H:%M").replace(tzinfo=UTC) for part in query[key].split(" to ")
        )
        _require(timedelta() <= end - start < timedelta(days=366), "the range must span under 366 days")
        if feed in ("da_hrl_lmps", "rt_hrl_lmps") and start < self.archive_line:
            _require(end < self.archive_line, "the range spans archived and standard data")
            _require(start.year == end.year, "an archived range must lie in one year")
            _require(not {"pnode_id", "fields", "sort", "order"} & set(query), "archived data refuses this filter")
        return [row for row in self.feeds[feed] if start <= row[key].replace(tzinfo=UTC) <= end]


def _require(condition, message):
    if not condition:
        raise RefusalError(message)


def _json(value):
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%S}" + (".000" if value.hour % 5 == 0 else "")
    return value
