"""Settings, from ``BOLDSCOPE_*`` variables or the command line."""

import os
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from platformdirs import user_cache_path, user_data_path
from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from boldscope.compute.errors import InputError


def _split_at(separator: str) -> BeforeValidator:
    def split(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return [part.strip() for part in value.split(separator) if part.strip()]

    return BeforeValidator(split)


def is_loopback(host: str) -> bool:
    """Tell whether a name or an address can only be reached from this machine."""
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseSettings):
    """What to open and where to keep things. ``docs/command-line.md`` explains each."""

    model_config = SettingsConfigDict(env_prefix="BOLDSCOPE_", env_ignore_empty=True, frozen=True)

    data: Path | None = None
    events: Path | None = None
    maps: tuple[Path, ...] = ()
    anat: tuple[Path, ...] = ()
    tracts: tuple[Path, ...] = ()
    mask: Path | None = None
    confounds: Path | None = None
    tr: float | None = None
    to_mni: Path | None = None
    onset_unit: Literal["seconds", "scans", "milliseconds"] | None = None
    events_run: int | None = None
    surfaces: tuple[Path, ...] = ()
    network: Path | None = None
    atlas: Path | None = None
    atlas_names: Path | None = None
    cache: Path = Field(default_factory=lambda: user_cache_path("boldscope"))
    work: Path = Field(default_factory=lambda: user_data_path("boldscope"))
    host: str = "127.0.0.1"
    port: int = Field(8050, ge=0, le=65535)
    folders: Annotated[tuple[Path, ...], NoDecode, _split_at(os.pathsep)] = ()
    password: SecretStr | None = None
    users: Path | None = None
    user_header: str | None = None

    @property
    def has_sign_in(self) -> bool:
        """Whether viewers must say who they are."""
        return bool(self.password or self.users or self.user_header)

    @property
    def is_personal(self) -> bool:
        """Whether this is one person's dashboard on their own machine."""
        return is_loopback(self.host) and not self.has_sign_in

    @classmethod
    def load(cls, **given: Any) -> Self:
        """Read the environment; arguments that were given take precedence."""
        try:
            return cls(**{name: value for name, value in given.items() if value not in (None, [])})
        except ValidationError as error:
            problem = error.errors()[0]
            name = f"BOLDSCOPE_{problem['loc'][0]}".upper()
            raise InputError(f"{name} is {problem['input']!r}: {problem['msg']}.") from error
