"""Trying a bench's devices, without changing anything on them."""

import math
from dataclasses import dataclass
from pathlib import Path

from calib.decimals import format_number
from calib.units import concentration_text
from calib.wording import counted
from devices.config.toml import toml_table
from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.clock import Clock
from devices.live.driver import Analyser, DeviceError, Hygrometer
from spanzero.app.files import PathLike, content_of


@dataclass(frozen=True)
class Answer:
    role: str
    driver: str
    ok: bool
    says: str


def try_bench(path: PathLike, seconds: float = 3.0) -> list[Answer]:
    """What each device answers and reads. The analyser is listened to for `seconds`."""
    path = Path(path)
    file = BenchFile.from_table(toml_table(content_of(path), path.name), path.name)
    bench, answers = Bench(file, path.name, path.parent, Clock()), []
    for role, table in file.roles().items():
        ok, lines = True, ["The operator does this."]
        if device := bench.devices.get(role):
            lines = []
            try:
                lines.append(device.open() + " (SIMULATED)" * device.simulated)
                if isinstance(device, Analyser):
                    ok = _listen(device, bench, seconds, lines)
                elif isinstance(device, Hygrometer) and (pressure := device.humidity().pressure):
                    lines.append(f"Pressure {format_number(pressure, 5)} kPa")
            except DeviceError as error:
                ok, lines = False, [*lines, str(error)]
            finally:
                device.close()
        answers.append(Answer(role, table.driver, ok, "\n".join(lines)))
    return answers


def _listen(analyser: Analyser, bench: Bench, seconds: float, lines: list[str]) -> bool:
    clock, samples = bench.clock, []
    end = clock.now() + seconds
    while clock.now() < end:
        samples += analyser.read()
        clock.sleep(1 / bench.file.analyser.rate)
    lines.append(f"{counted(len(samples), 'fresh sample')} in {format_number(seconds)} s")
    if samples:
        last = samples[-1]
        lines += [
            f"{gas} {concentration_text(ppm) if math.isfinite(ppm) else 'has no valid value'}"
            for gas, ppm in last.values.items()
        ]
        if last.fault:
            lines.append(f"It reports a {last.fault}.")
    if len(samples) < max(2, math.floor(0.9 * seconds)):
        lines.append("A check needs 1 Hz. The analyser is slower, silent, or repeats its values.")
        return False
    return not last.fault and all(map(math.isfinite, last.values.values()))
