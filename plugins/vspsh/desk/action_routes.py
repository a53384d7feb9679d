"""The route that does an action: it reads a form or JSON, and answers with what was done and any warnings."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import ValidationError

from vspsh.desk.actions import ACTIONS, Upload
from vspsh.desk.request_context import ThisRequest
from vspsh.errors import InputError
from vspsh.files.uploads.upload import LIMITS
from vspsh.plant.faults import explain_faults

router = APIRouter()


async def _entered(request: Request) -> dict[str, Any]:
    """Read the body, which waits until the sender is admitted. An empty field counts as left out."""
    if not (length := request.headers.get("content-length", "")).isdecimal():
        raise HTTPException(411, "the request must state its Content-Length.")
    if int(length) > (max_bytes := LIMITS["bytes"]):
        raise HTTPException(413, f"the upload is over {max_bytes / 1e6:,.0f} MB. Is it the right file?")
    if "json" in request.headers.get("content-type", ""):
        try:
            entered = await request.json()
        except (ValueError, RecursionError):
            entered = None
        if not isinstance(entered, dict):
            raise InputError("the body is not a JSON object.")
        return entered
    entered = {}
    async with request.form(max_files=1) as form:
        for name, value in form.items():
            if len(values := form.getlist(name)) > 1:
                entered[name] = values
            elif isinstance(value, str):
                entered |= {name: value} if value else {}
            elif value.filename:
                file_name = "".join(filter(str.isprintable, PureWindowsPath(value.filename).name))[-200:]
                entered[name] = Upload(Path(file_name or "upload"), await value.read())
    return entered


@router.post("/{name}")
def do_action(context: ThisRequest, name: str, entered: Annotated[dict[str, Any], Depends(_entered)]) -> dict[str, Any]:
    if name not in ACTIONS:
        raise HTTPException(404, f"the desk has no action {name!r}. It has: {', '.join(ACTIONS)}.")
    try:
        action = ACTIONS[name].model_validate(entered)
    except ValidationError as cause:
        raise InputError(" ".join(explain_faults(cause, ACTIONS[name]))) from None
    with _collecting_warnings() as warnings:
        done = action.do(context)
    return {"done": done.words, "warnings": warnings, "record_id": done.record_id, "next": done.next_url}


@contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    """Collect what this thread warns of, which a command would print."""
    warnings, thread, logger = list[str](), threading.get_ident(), logging.getLogger("vspsh")

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if threading.get_ident() == thread:
                warnings.append(record.getMessage())

    logger.addHandler(collector := Collector(logging.WARNING))
    try:
        yield warnings
    finally:
        logger.removeHandler(collector)
