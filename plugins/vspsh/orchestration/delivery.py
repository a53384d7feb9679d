"""Send an alert to the webhook and by e-mail, whichever are set."""

import html
import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from typing import Literal

from tenacity import Retrying, stop_after_attempt, wait_fixed

from vspsh.orchestration.context import settings

ATTEMPTS = 3
PAUSE_S = 2
TIMEOUT_S = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Alert:
    kind: Literal["late", "failed", "degraded"]
    day: date
    subject: str
    lines: list[str]
    url: str


def send(alert: Alert) -> None:
    """Send the alert by each channel that is set. One channel's failure does not stop the other."""
    config = settings()
    log.warning("Alert: %s. %s", alert.subject, " ".join(alert.lines))
    if not (config.alert_webhook_url or config.alert_email_to):
        log.warning("Nobody is told. Set VSPSH_ALERT_WEBHOOK_URL or VSPSH_ALERT_EMAIL_TO.")
    if config.alert_webhook_url:
        _try("the webhook", partial(_post, config.alert_webhook_url.get_secret_value(), alert))
    if config.alert_email_to:
        _try("e-mail", partial(_mail, config.alert_email_to, alert))


def _try(channel: str, deliver: Callable[[], None]) -> None:
    try:
        Retrying(stop=stop_after_attempt(ATTEMPTS), wait=wait_fixed(PAUSE_S), reraise=True)(deliver)
    except Exception as cause:  # its words may hold the address or a login
        status = getattr(getattr(cause, "response", None), "status_code", "")
        log.error("The alert could not be sent by %s: %s %s", channel, type(cause).__name__, status)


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
