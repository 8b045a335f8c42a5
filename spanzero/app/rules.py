"""Loading the rule set that a user names."""

from procedures.rulebook import laboratory_rules, names_a_file, packaged
from procedures.rules.ruleset import RuleSet
from spanzero.app.files import Reader, beside


def rule_set(rules: str, read: Reader | None = None) -> RuleSet:
    """A packaged rule set, or a laboratory's file. The default is to read from the work folder."""
    if names_a_file(rules):
        return laboratory_rules((read or beside())(rules), rules)
    return packaged(rules)
