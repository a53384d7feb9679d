"""What the environment says: where state lives, how to reach PJM, and whom to tell."""

import re
from datetime import time
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from vspsh.errors import SettingsError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VSPSH_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.vspsh")
    warehouse_url: SecretStr | None = None
    plants: Path | None = None
    pjm_api_key: SecretStr | None = Field(default=None, validation_alias="PJM_API_KEY")
    pjm_url: str = Field(default="https://api.pjm.com/api/v1", pattern=r"^https?://[^@\s]+$")
    pjm_requests_per_minute: int = Field(default=6, ge=1)
    reserve_price_column: Literal["mcp_capped", "mcp"] = "mcp_capped"
    pull_cut_off: time = time(9)  # Eastern, on the morning of the bids
    require_approval: bool = False
    alert_webhook_url: SecretStr | None = None  # a chat's address is its password
    alert_email_to: str | None = None

    @field_validator("home", "plants")
    @classmethod
    def _make_absolute(cls, path: Path | None) -> Path | None:
        return path.expanduser().absolute() if path else None

    @field_validator("alert_webhook_url")
    @classmethod
    def _require_web_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.fullmatch(r"https?://\S+", url.get_secret_value()):
            raise ValueError("it must start with http:// or https://")
        return url

    @property
    def secrets(self) -> list[str]:
        """The texts that must reach no log."""
        whole = [
            secret.get_secret_value()
            for secret in (self.pjm_api_key, self.warehouse_url, self.alert_webhook_url)
            if secret
        ]
        passwords = [login[1] for text in whole if (login := re.match(r"[^/]*//[^:/]*:(.+)@", text))]
        return [*(text for text in whole if not text.startswith("sqlite")), *passwords, *map(unquote, passwords)]

    @property
    def reports_path(self) -> Path:
        return self.home / "reports"

    @property
    def pjm_key(self) -> str | None:
        return self.pjm_api_key.get_secret_value() if self.pjm_api_key else None

    @property
    def plants_path(self) -> Path:
        return self.plants or self.home / "plants"


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as cause:
        fault = cause.errors()[0]  # its value may be a secret, so it is not shown
        complaint = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "string_pattern_mismatch":
            complaint = "it must start with http:// or https://, and hold no login"
        raise SettingsError(f"VSPSH_{str(fault['loc'][0]).upper()} is not valid: {complaint}.") from None
