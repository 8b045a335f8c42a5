"""Loading rule sets."""

from procedures.rules.ruleset import (
    RuleSet,
    laboratory_rules,
    names_a_file,
    packaged,
    packaged_names,
)

__all__ = ["laboratory_rules", "names_a_file", "packaged", "packaged_names", "stored_rules"]


def stored_rules(content: bytes) -> RuleSet:
    """The rule set that a register or an archive keeps with a run."""
    return RuleSet.model_validate_json(content)
