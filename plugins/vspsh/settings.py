"""What the environment says: where state lives, and how to reach PJM."""

from pathlib import Path
from typing import Literal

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

    @field_validator("home", "plants")
    @classmethod
    def _make_absolute(cls, path: Path | None) -> Path | None:
        return path.expanduser().absolute() if path else None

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
        complaint = fault["msg"]
        if fault["type"] == "string_pattern_mismatch":
            complaint = "it must start with http:// or https://, and hold no login"
        raise SettingsError(f"VSPSH_{str(fault['loc'][0]).upper()} is not valid: {complaint}.") from None
