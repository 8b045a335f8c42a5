"""What a procedure needs from a rule set. Each rule set is validated against this when loaded."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

Units = str | tuple[str, ...]
"""The unit in which the code reads a limit, or several if it handles each. "" for a word list."""


@dataclass(frozen=True)
class Requirements:
    """Join the requirements of shared code to a procedure's own with `|`."""

    limits: Mapping[str, Units] = field(default_factory=dict)
    """The limits that a rule set must have, by names like "linearity.slope"."""
    optional_limits: Mapping[str, Units] = field(default_factory=dict)
    """The limits that apply only if the rule set has them."""
    interpretations: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The ambiguous clauses, each with the interpretations that the code implements."""
    methods: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The methods of shared code among which a rule set must choose, such as that for water."""

    def __or__(self, other: "Requirements") -> "Requirements":
        return Requirements(
            limits={**self.limits, **other.limits},
            optional_limits={**self.optional_limits, **other.optional_limits},
            interpretations={**self.interpretations, **other.interpretations},
            methods={**self.methods, **other.methods},
        )

    def units_of(self, limit: str) -> tuple[str, ...]:
        """Empty if the limit is not declared."""
        units = self.limits.get(limit, self.optional_limits.get(limit, ()))
        return (units,) if isinstance(units, str) else units
