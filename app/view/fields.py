"""How settings are declared."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Name = Annotated[str, Field(max_length=300)]
Millimetres = Annotated[float, Field(ge=-2000, le=2000)]


class Group(BaseModel):
    """Some settings. Each is one text, number or switch, so that it fits in a URL."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting(
    default: Any, label: str, help: str, *, resets_with: tuple[str, ...] = (), **bounds: Any
) -> Any:
    """Declare a setting, its one sentence of help, and the settings whose change resets it."""
    extra: dict[str, Any] = {"resets_with": list(resets_with)}
    return Field(default, title=label, description=help, json_schema_extra=extra, **bounds)
