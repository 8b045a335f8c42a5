"""Change each limit and each comparison of the rule sets in turn; a test must fail every time.

    python -m benchmarks.mutants [PATTERN [TESTS...]]    like "un-r49 limits.leak"

The tests run once, to see which of them use which entry. Each change is then made in a forked
process, which runs only those. So it needs Linux or macOS.
"""

import os
import re
import sys
from collections import defaultdict

import pytest
from _pytest.runner import runtestprotocol

from procedures.rulebook import packaged, packaged_names
from procedures.rules.limit import ScheduleRule
from procedures.rules.limit_set import LimitSet

TESTS = [
    "tests/procedures",
    *(f"tests/records/test_{name}.py" for name in ("status", "traceability", "other_rules")),
]
OTHER_COMPARISON = {
    "at_most": "below",
    "below": "at_most",
    "at_least": "above",
    "above": "at_least",
}


def entries():
    for rules in map(packaged, packaged_names()):
        named = {
            f"limits.{group}.{key}": found
            for group, keys in rules.limits.items()
            for key, found in keys.items()
        }
        named |= {f"schedule.{check}": duties for check, duties in rules.schedule.items()}
        for name, found in named.items():
            for number, entry in enumerate(found, 1):
                yield f"{rules.name} {name}, entry {number}", entry


def changes(entry):
    if isinstance(entry, ScheduleRule):
        for name in ("months", "days", "hours"):
            if interval := getattr(entry, name):
                yield from ({name: interval + step} for step in (-1, 1))
        yield from ({name: not getattr(entry, name)} for name in ("after_service", "optional"))
        return
    for name in (*OTHER_COMPARISON, "value"):
        if (number := getattr(entry, name)) is not None:
            # A bound near 1 or 100 %, like a slope's, is meant as a small distance from it.
            step = 0.05 * min(abs(number - base) or 1 for base in (0, 1, 100))
            step = 1 if entry.unit in ("1", "levels", "blends", "days") and number >= 3 else step
            yield from ({name: number + sign * step} for sign in (-1, 1))
            if name in OTHER_COMPARISON:
                yield {name: None, OTHER_COMPARISON[name]: number}
    for word in entry.one_of:
        yield {"one_of": tuple("other" if own == word else own for own in entry.one_of)}


def fails(item):
    return any(report.failed for report in runtestprotocol(item, log=False))


def notices(item, entry, change):
    """The test fails with the change, and passes without it."""
    before = {name: getattr(entry, name) for name in change}
    entry.__dict__.update(change)
    failed = fails(item)
    entry.__dict__.update(before)
    return failed and not fails(item)


def in_a_fork(work):
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        try:
            os._exit(work())
        finally:
            os._exit(2)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


class Mutants:
    def __init__(self, pattern):
        self.wanted = [(name, entry) for name, entry in entries() if re.search(pattern, name)]
        self.lines, self.survivors = [], 0

    def users(self, items):
        """By the id of an entry, the tests that pass and that were given it."""
        used, found, first = set(), defaultdict(list), LimitSet._first

        def noting(limits, candidates):
            candidates = list(candidates)
            used.add(next((id(one) for one in candidates if first(limits, [one])), None))
            return first(limits, candidates)

        LimitSet._first = noting
        for item in items:
            used.clear()
            reports = runtestprotocol(item, log=False)
            if all(report.passed for report in reports):
                for entry in used:
                    found[entry].append((sum(report.duration for report in reports), item))
        LimitSet._first = first
        return {key: sorted(tests, key=lambda test: test[0]) for key, tests in found.items()}

    def pytest_runtestloop(self, session):
        users, count = self.users(session.items), 0
        for name, entry in self.wanted:
            # The likeliest come first: quick tests in the file that bears the group's name.
            group = name.split(".")[1].partition(",")[0].replace("-", "_")
            tests = [item for seconds, item in users.get(id(entry), []) if seconds < 0.5]
            tests.sort(key=lambda item: group not in item.nodeid and "limits" not in item.nodeid)
            for change in changes(entry):

                def killed(entry=entry, change=change, tests=tests):
                    return int(any(notices(item, entry, change) for item in tests[:250]))

                count += 1
                if in_a_fork(killed) != 1:
                    self.survivors += 1
                    self.lines.append(f"No test fails for {name}: {change}")
        self.lines.append(f"{count - self.survivors} of {count} changes make a test fail.")
        return True


def main():
    mutants = Mutants(sys.argv[1] if sys.argv[1:] else "")
    pytest.main(["-q", "-p", "no:cacheprovider", *(sys.argv[2:] or TESTS)], plugins=[mutants])
    print("\n".join(mutants.lines))
    sys.exit(1 if mutants.survivors or not mutants.lines else 0)


if __name__ == "__main__":
    main()
