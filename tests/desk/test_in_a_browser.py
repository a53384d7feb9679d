import pytest

from tests.support.browser import new_page

pytestmark = pytest.mark.slow

QUICK_TIMERS = """
for (const name of ["setTimeout", "setInterval"]) {
  const timer = window[name];
  window[name] = (work, ms, ...rest) => timer(work, ms / 100, ...rest);
}
"""


def test_a_page_that_is_slow_to_reload_is_asked_for_only_once(desk):
    html, asked = desk.client.get("").text, []

    def answer(route):
        if "pulse" in route.request.url:
            route.fulfill(json="changed")
        elif asked.append(route) or len(asked) == 1:  # the reload never gets its answer
            route.fulfill(body=html, content_type="text/html")

    with new_page() as page:
        page.add_init_script(QUICK_TIMERS)
        page.route("**/vspsh/**", answer)
        with page.expect_request(lambda request: bool(asked) and request.is_navigation_request()):
            page.goto("http://127.0.0.1/vspsh/", wait_until="commit")
        page.wait_for_timeout(1000)  # twenty polls
        assert len(asked) == 2
