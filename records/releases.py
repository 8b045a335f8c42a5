"""The versions of Spanzero that can have stored a result."""

import json
import re
from hashlib import sha256

EARLIER_RELEASES = {
    "Spanzero 0.1.0": {
        "40cfr1065": "de1d1344abc97a492303c352fda6d27e903e992962d3bb8ede06162369767224",
        "un-r49": "6fefbaa8a46646603987729ec38abed9df1ba9bc1046ec15ecf6c7aa856f021e",
    },
}
"""For each earlier release, the `legal_digest` of each of its packaged rule sets."""

NOT_CONFIRMED = " (not confirmed)"
"""Follows a later version's name, if an import could not reproduce that version's result. The
result is then still re-evaluated after that version is installed. Registers store this text."""


def is_later(software: str, installed: str) -> bool:
    """Whether `software`, such as "Spanzero 0.3.0", is a later version than `installed`."""
    return _version(software) > _version(installed)


def _version(software: str) -> tuple[int, ...]:
    found = re.match(r"Spanzero (\d{1,9})\.(\d{1,9})\.(\d{1,9})", software)
    return tuple(map(int, found.groups())) if found else ()


def legal_digest(rules: bytes) -> str:
    """The SHA-256 of a stored rule set's limits, without the laboratory's own entries."""
    legal = {
        f"{group}.{name}": [entry for entry in entries if entry["provenance"] != "laboratory"]
        for group, named in json.loads(rules)["limits"].items()
        for name, entries in named.items()
    }
    return sha256(json.dumps(legal, sort_keys=True).encode()).hexdigest()
