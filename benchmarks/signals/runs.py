"""One run of a trial, drawn from its seed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import faulty, sound
from .figures import Figures, shown_figures, true_figures, worst
from .files import write_up
from .gases import lay_out
from .scenario import Scenario, Signals, ordinary, record

HABITS = {"faulty": faulty.HABITS, "sound": sound.HABITS, "coverage": sound.COVERAGE_HABITS}
TRIALS = tuple(HABITS)

# Seeds take these in turn. Of the drift checks with wander, a quarter have a brief log.
_SUBJECTS = {
    trial: [
        (procedure, habit)
        for habit, (_, procedures) in habits.items()
        for procedure in procedures
        for _ in range(3 if trial == "coverage" and not habit.endswith("-brief") else 1)
    ]
    for trial, habits in HABITS.items()
}
_DRAWS = 2000


@dataclass(frozen=True)
class Run:
    name: str
    procedure: str
    habit: str
    truth: dict[str, float]  # by the names, and in the units, of a result's figures
    use: float  # the largest share of its limit that a true figure uses
    shown_use: float  # the same for the samples taken at face value
    sheet: str
    log: str

    @property
    def summary(self) -> str:
        figures = ", ".join(f"{name} = {value:.5g}" for name, value in self.truth.items())
        return f"{figures} ({self.use:.2f} of the limit; the log shows {self.shown_use:.2f})"

    def write(self, folder: Path) -> Path:
        """Write the sheet and the log, and return the sheet's path."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.csv").write_text(self.log, encoding="utf-8")
        path = folder / f"{self.name}.toml"
        path.write_text(f"# {self.habit}. Truth: {self.summary}\n{self.sheet}", encoding="utf-8")
        return path


def subject(trial: str, seed: int) -> tuple[str, str]:
    """The procedure and habit of a run."""
    return _SUBJECTS[trial][seed % len(_SUBJECTS[trial])]


def draw(trial: str, seed: int) -> tuple[Scenario, Signals, Figures, Figures]:
    """The first candidate that fits the trial, with its signals and its true and shown figures."""
    procedure, habit = subject(trial, seed)
    rng = np.random.default_rng([TRIALS.index(trial), seed])
    wholly_hidden = rng.random() < 0.8
    # Only water is checked for interference with no span step, which would expose a dead channel.
    component = "H2O" if (procedure, habit) == ("interference", "dead") else None
    for _ in range(_DRAWS):
        s = ordinary(rng, procedure, component)
        if trial != "faulty":
            sound.imperfect(s)
        HABITS[trial][habit][0](s)
        lay_out(s)
        signals = record(s)
        truth = true_figures(s, signals)
        values = signals.set_point if s.logs_set_point else signals.logged
        shown = shown_figures(s, signals.stamps, values)
        use = worst(truth)
        if trial == "faulty":
            fits = 1.2 <= use <= 4 and worst(shown) < (0.97 if wholly_hidden else 0.9 * use)
        else:
            fits = use <= 0.6 and sound.is_decidable(s, signals, truth)
        if fits:
            return s, signals, truth, shown
    raise RuntimeError(f"No {trial} run of {procedure} with the habit {habit} for seed {seed}.")


def simulate(trial: str, seed: int) -> Run:
    """The files and truth of one run. The same trial and seed always give the same run."""
    s, signals, truth, shown = draw(trial, seed)
    name = f"{trial}-{seed}"
    values = {key: figure.value for key, figure in truth.items()}
    sheet, log = write_up(s, signals, f"{name}.csv")
    return Run(name, *subject(trial, seed), values, worst(truth), worst(shown), sheet, log)
