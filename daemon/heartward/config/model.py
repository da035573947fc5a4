"""The whole configuration, and the rules that tie one section to another."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import Field, create_model

from heartward.analysis.settings import AnalysisSettings
from heartward.config.mistakes import KeyPath, shorten
from heartward.notify.settings import NotifySettings, tidy
from heartward.web.settings import WebSettings


class _Known(NotifySettings):
    analysis: AnalysisSettings = AnalysisSettings()
    web: WebSettings = WebSettings()
    state_dir: Path = Field(
        default=Path("/var/lib/heartward"),
        description="the folder for recordings, history and unsent messages",
    )


def _sections() -> Iterator[tuple[str, Any]]:
    for key, package, name in [
        ("sensor", "sensors", "SensorSettings"),
        ("gpio", "devices", "GpioSettings"),
        ("alerts", "alarms", "AlertSettings"),
        ("metrics", "devices", "MetricsSettings"),
        ("recording", "store", "RecordingSettings"),
        ("doctor", "store", "DoctorSettings"),
    ]:
        try:
            model = getattr(import_module(f"heartward.{package}.settings"), name)
        except (ImportError, AttributeError):
            yield key, (dict[str, Any], {})
            continue
        required = any(field.is_required() for field in model.model_fields.values())
        yield key, (model, ...) if key == "sensor" else (model | None, None) if required else (model, model())


Config = create_model("Config", __base__=_Known, **dict(_sections()))


def mismatches(data: object) -> Iterator[tuple[KeyPath, str]]:
    """Checked on the raw values, so that they are reported along with every other mistake."""
    if not isinstance(data, dict):
        return
    contacts = dict(_entries(data.get("contacts")))
    for section, channels in ("twilio", ("sms", "call")), ("smtp", ("email",)):
        users = [f"contacts[{i}].{c}" for i, contact in contacts.items() for c in channels if contact.get(c)]
        if users and section not in data:
            yield (section,), f"missing; {users[0]} needs this section"
    names: list[str] = []
    for index, contact in contacts.items():
        if (name := _name(contact.get("name"))) and name in names:
            yield ("contacts", index, "name"), f'found "{shorten(name)}" again; must differ for each contact'
        names.append(name)
    for index, place in _entries(data.get("places")):
        listed = place.get("contacts")
        for position, name in enumerate(map(_name, listed if isinstance(listed, list) else [])):
            if name and name not in names:
                known = ", ".join(map(shorten, names[:20]))
                problem = f'found "{shorten(name)}"; must be one of the contacts: {known}'
                yield ("places", index, "contacts", position), problem


def _entries(value: object) -> Iterator[tuple[int, dict[str, Any]]]:
    if isinstance(value, list):
        yield from ((index, entry) for index, entry in enumerate(value) if isinstance(entry, dict))


def _name(value: object) -> str:
    return tidy(value) if isinstance(value, str) else ""
