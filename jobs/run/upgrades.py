"""Telling what an upgrade of lvcsr changed in a run's settings from what its user changed."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple


class Provided(NamedTuple):
    """What lvcsr chooses for a run, and so may choose otherwise in another release."""

    defaults: Mapping[str, Any] = {}  # of each setting; None for those that are not here
    bundled: Mapping[str, str] = {}  # the name that each setting with a bundled file was given


class Description(NamedTuple):
    """A run's settings, with files as digests and the version under `lvcsr`."""

    settings: Mapping[str, Any]
    provided: Provided

    def leaves_alone(self, name: str) -> bool:
        """Whether the setting has its default, or does not exist in this release."""
        return name not in self.settings or self.settings[name] == self.provided.defaults.get(name)


# The first release stored only its settings, so what it provided is kept here.
_FIRST_DEFAULTS = {
    "device": "cpu",
    "preset": "balanced",
    "passes": 2,
    "gender": "auto",
    "adapt": True,
    "nbest": 0,
    "lattices": False,
    "min_confidence": 0.0,
    "phones": False,
}
_FIRST_MODELS = {
    "sha256:36c1f385f0114b038fb93bd708610641c762b024a736ab29cad9c841cc0d1e73": "en",
    "sha256:1a3e28b7bccff40f5757bede2aeb10adc9d9b2946fb2e46aeca139472564f1b0": "fr",
}


def provided_by_first_release(settings: Mapping[str, Any]) -> Provided:
    name = _FIRST_MODELS.get(str(settings.get("model")))
    return Provided(_FIRST_DEFAULTS, {"model": name} if name else {})


def differences(before: Description, now: Description) -> tuple[list[str], list[str]]:
    """In words: what an upgrade changed, and what the user changed."""
    upgraded, changed = [], []
    added: list[str] = []
    removed: list[str] = []
    for name in {**now.settings, **before.settings}:
        if name in before.settings and name in now.settings:
            if before.settings[name] == now.settings[name]:
                continue
        elif before.leaves_alone(name) and now.leaves_alone(name):
            (added if name in now.settings else removed).append(name)
            continue
        was, is_now = _value(before, name), _value(now, name)
        bundled = now.provided.bundled.get(name)
        if name == "lvcsr":
            upgraded.append(
                f"lvcsr was {before.settings.get(name)} and is now {now.settings[name]}"
            )
        elif bundled and bundled == before.provided.bundled.get(name):
            upgraded.append(f"the bundled {name} {bundled} has changed")
        elif before.leaves_alone(name) and now.leaves_alone(name):
            upgraded.append(f"the default of {name} was {was} and is now {is_now}")
        elif was == is_now:
            changed.append(f"{name} is another file, or has changed")
        else:
            changed.append(f"{name} was {was} and is now {is_now}")
    for what, names in ("new settings at their defaults", added), ("settings now gone", removed):
        if names:
            upgraded.append(f"{what}: {', '.join(names)}")
    return upgraded, changed


def _value(description: Description, name: str) -> str:
    if name not in description.settings:
        return "absent"
    value = description.settings[name]
    if str(value).startswith("sha256:"):
        return description.provided.bundled.get(name, "a file")
    return json.dumps(value)
