"""The desk without Airflow: a stand-in says who is logged in, and answers for Airflow's API."""

import httpx
from fastapi import FastAPI, HTTPException, Request
from fastapi.testclient import TestClient

from tests.support.pages import Page
from vspsh.desk.app import make_desk
from vspsh.desk.request_context import RequestContext
from vspsh.desk.scheduler import Scheduler

FROM_THE_PAGE = {"Sec-Fetch-Site": "same-origin"}


class Desk:
    def __init__(self, user="trader"):
        self.user, self.asked = user, []
        self.airflow = {"is_paused": False, "state": "failed", "dag_runs": []}  # every answer of the API
        site = FastAPI()
        site.mount("/vspsh", make_desk(self._identify, lambda: "https://desk.example.com"))
        self.client = TestClient(site, base_url="http://testserver/vspsh/", follow_redirects=False)

    def page(self, path, **query):
        reply = self.client.get(path, params=query)
        assert reply.status_code == 200, reply.text
        return Page(reply.text)

    def post(self, action, file=None, headers=FROM_THE_PAGE, **fields):
        """(status, the reply's JSON). `file` is a name and its content."""
        reply = self.client.post(action, data=fields, files=file and {"file": file}, headers=headers)
        return reply.status_code, reply.json()

    def do(self, action, **fields):
        status, reply = self.post(action, **fields)
        assert status == 200, reply
        return reply

    def _identify(self, request: Request):
        if not self.user:
            raise HTTPException(401, "Not authenticated")
        return RequestContext(self.user, self.user != "viewer", Scheduler(self._send), request.scope["root_path"])

    def _send(self, method, path, json=None, params=None):
        self.asked += [(method, path, json)] * (method != "GET")
        return httpx.Response(200, json=self.airflow)
