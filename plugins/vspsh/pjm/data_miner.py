"""Talk to Data Miner 2: the key, paging, the rate limit, retries, and PJM's own error text."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import requests
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

from vspsh.errors import PjmError, PjmUnavailableError, SettingsError

Item = dict[str, Any]

PAGE_ROWS = 50_000
ATTEMPTS = 5
TIMEOUT_S = (10.0, 120.0)  # to connect, and to read
FIRST_PAUSE_S = 1.0
FIRST_PAUSE_WHEN_LIMITED_S = 5.0  # doubling, the pauses outlast the limit's minute
LONGEST_PAUSE_S = 120.0

log = logging.getLogger(__name__)


class _TryAgainError(PjmUnavailableError):
    def __init__(self, message: str, *, first_pause_s: float = FIRST_PAUSE_S, asked_pause_s: float = 0.0) -> None:
        super().__init__(message)
        self.first_pause_s, self.asked_pause_s = first_pause_s, asked_pause_s


class DataMiner:
    def __init__(
        self,
        url: str,
        key: str,
        *,
        book_request: Callable[[], float],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        """`book_request` takes the next turn under the rate limit, and returns the seconds until it."""
        self._key = key.strip()
        if not (self._key and self._key.isascii() and self._key.isprintable()):
            raise SettingsError("the PJM key holds characters that no key has. Copy it again into PJM_API_KEY.")
        self._url, self._book_request, self._sleep = url.rstrip("/"), book_request, sleep

    def items(self, feed: str, filters: Mapping[str, str]) -> Iterator[Item]:
        """Yield every matching row. Paging is by `startRow`, so the key never goes to an address from a reply."""
        retrying = Retrying(
            retry=retry_if_exception_type(_TryAgainError),
            stop=stop_after_attempt(ATTEMPTS),
            wait=_pause_s,
            sleep=self._sleep,
            before_sleep=_log_retry,
            reraise=True,
        )
        fetched, total = 0, None
        while total is None or fetched < total:
            try:
                page, rows = retrying(self._page, feed, {**filters, "startRow": fetched + 1, "rowCount": PAGE_ROWS})
            except _TryAgainError as cause:
                raise PjmUnavailableError(f"{cause} Gave up after {ATTEMPTS} tries.") from None
            if total not in (None, rows) or (not page and fetched < rows):
                raise PjmUnavailableError(f"PJM's {feed} changed or ran out after {fetched} of {rows} rows. Try again.")
            fetched, total = fetched + len(page), rows
            if fetched < total:
                log.info("  %s of %s rows", f"{fetched:,}", f"{total:,}")
            yield from page

    def _page(self, feed: str, query: Mapping[str, str | int]) -> tuple[list[Item], int]:
        if (wait_s := self._book_request()) > 0:
            log.info("  waiting %.0f s for PJM's rate limit", wait_s)
            self._sleep(wait_s)
        try:
            response = requests.get(
                f"{self._url}/{feed}",
                params=query,
                headers={"Ocp-Apim-Subscription-Key": self._key},
                timeout=TIMEOUT_S,
                allow_redirects=False,  # a redirect would carry the key to another address
            )
        except requests.RequestException as cause:
            raise _TryAgainError(f"can't reach PJM at {self._url} ({type(cause).__name__}).") from None
        try:
            reply = response.json()
        except ValueError:
            reply = None
        reply = reply if isinstance(reply, dict) else {}

        if response.status_code != requests.codes.ok or reply.get("errors"):
            raise self._refusal(feed, response, reply)
        items, total = reply.get("items") or [], reply.get("totalRows")
        if not (isinstance(total, int) and isinstance(items, list) and all(isinstance(item, dict) for item in items)):
            raise _TryAgainError(f"PJM's reply for {feed} is not Data Miner's JSON: {self._quote(response.text)}.")
        return items, total

    def _refusal(self, feed: str, response: requests.Response, reply: Item) -> PjmError:
        status, errors = response.status_code, reply.get("errors")
        if isinstance(errors, list) and errors and all(isinstance(error, dict) for error in errors):
            parts = ("field", "message", "detail")
            words = "; ".join(": ".join(str(error[part]) for part in parts if error.get(part)) for error in errors)
        else:
            words = str(errors or reply.get("message") or response.text or response.reason)
        message = f"PJM answered {status} for {feed}: {self._quote(words)}."
        if status == requests.codes.too_many_requests or status >= requests.codes.server_error:
            asked = response.headers.get("Retry-After", "")
            limited = status == requests.codes.too_many_requests
            return _TryAgainError(
                message,
                first_pause_s=FIRST_PAUSE_WHEN_LIMITED_S if limited else FIRST_PAUSE_S,
                asked_pause_s=float(asked) if asked.isdecimal() else 0.0,
            )
        advice = {401: " Check PJM_API_KEY.", 404: " Check VSPSH_PJM_URL."}
        return PjmError(message + advice.get(status, ""))

    def _quote(self, words: str) -> str:
        return " ".join(words.replace(self._key, "***").split())[:500].rstrip(".")


def _pause_s(state: RetryCallState) -> float:
    cause = state.outcome.exception() if state.outcome else None
    assert isinstance(cause, _TryAgainError)
    return min(LONGEST_PAUSE_S, cause.asked_pause_s or cause.first_pause_s * 2.0 ** (state.attempt_number - 1))


def _log_retry(state: RetryCallState) -> None:
    log.warning("%s Trying again in %.0f s.", state.outcome and state.outcome.exception(), state.upcoming_sleep)
