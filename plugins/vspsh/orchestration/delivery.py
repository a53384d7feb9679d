"""Send an alert to the webhook and by e-mail, whichever are set."""

import html
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from typing import Literal

from tenacity import Retrying, stop_after_attempt, wait_fixed

from vspsh.errors import VspshError
from vspsh.orchestration.context import settings, warehouse
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import fingerprint
from vspsh.warehouse.sent_alerts import claim_alert, release_alert

ATTEMPTS = 3
PAUSE_S = 2
TIMEOUT_S = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Alert:
    kind: Literal["late", "failed", "degraded", "approval"]
    day: date
    subject: str
    lines: list[str]
    url: str


def send(alert: Alert) -> bool:
    """Try each channel that is set, whatever became of the other. Say whether any took the alert."""
    config, delivered = settings(), []
    log.warning("Alert: %s. %s", alert.subject, " ".join(alert.lines))
    if not (config.alert_webhook_url or config.alert_email_to):
        log.warning("Nobody is told. Set VSPSH_ALERT_WEBHOOK_URL or VSPSH_ALERT_EMAIL_TO.")
    if config.alert_webhook_url:
        delivered.append(_try("the webhook", partial(_post, config.alert_webhook_url.get_secret_value(), alert)))
    if config.alert_email_to:
        delivered.append(_try("e-mail", partial(_mail, config.alert_email_to, alert)))
    return any(delivered)


def send_once(alert: Alert, fault: object) -> None:
    """Send the alert, unless one was sent for the same fault. If it reaches nobody, the next task tries again."""
    if not (release := _claim(fingerprint([alert.kind, alert.day, fault]))):
        log.warning("An alert for this fault has been sent, so this one is not: %s", alert.subject)
    elif not send(alert):
        with suppress(VspshError, OSError):
            release()


def _claim(fault: str) -> Callable[[], None] | None:
    """Return a way to give the claim back, or None if another task holds it. Where the warehouse fails, use a file."""
    try:
        store = warehouse()
        with store.write() as connection:
            return partial(_release, store, fault) if claim_alert(connection, fault) else None
    except VspshError:
        mark = settings().home / "sent_alerts" / fault
    try:
        with suppress(FileExistsError):
            mark.parent.mkdir(parents=True)
        mark.touch(exist_ok=False)
    except OSError as cause:
        return None if isinstance(cause, FileExistsError) else mark.unlink
    return mark.unlink


def _release(store: Warehouse, fault: str) -> None:
    with store.write() as connection:
        release_alert(connection, fault)


def _try(channel: str, deliver: Callable[[], None]) -> bool:
    try:
        Retrying(stop=stop_after_attempt(ATTEMPTS), wait=wait_fixed(PAUSE_S), reraise=True)(deliver)
    except Exception as cause:  # its words may hold the address or a login
        status = getattr(getattr(cause, "response", None), "status_code", "")
        log.error("The alert could not be sent by %s: %s %s", channel, type(cause).__name__, status)
        return False
    return True


def _post(url: str, alert: Alert) -> None:
    import requests

    # Chats show `text`, and read <...> in it as a link or a mention.
    text = html.escape("\n".join([f"vspsh: {alert.subject}", *alert.lines, alert.url]), quote=False)
    requests.post(url, json=asdict(alert) | {"day": str(alert.day), "text": text}, timeout=TIMEOUT_S).raise_for_status()


def _mail(to: str, alert: Alert) -> None:
    from airflow.providers.smtp.hooks.smtp import SmtpHook

    body = "".join(f"<p>{html.escape(line)}</p>" for line in [*alert.lines, alert.url])
    with SmtpHook() as smtp:
        smtp.send_email_smtp(to=to, subject=f"vspsh: {alert.subject}", html_content=body, from_email=smtp.from_email)
