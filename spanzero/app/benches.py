"""Testing a bench's devices, without changing anything on them."""

import math
from dataclasses import dataclass
from pathlib import Path

from calib.decimals import format_number
from calib.messages import Message
from calib.units import concentration_text
from calib.wording import counted
from devices.config.toml import toml_table
from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.clock import Clock
from devices.live.driver import Analyser, DeviceError, Hygrometer, Sample
from spanzero.app.files import PathLike, content_of


@dataclass(frozen=True)
class Answer:
    """The outcome of testing one device."""

    role: str
    driver: str
    ok: bool
    says: str
    """The device's identity and readings, followed by any faults, as text."""
    fault_details: list[Message]
    """The faults as data. The device is `ok` if there are none."""


def try_bench(path: PathLike, seconds: float = 3.0) -> list[Answer]:
    """Connect to each device in a bench file, and read it. The analyser is read for `seconds`."""
    path = Path(path)
    file = BenchFile.from_table(toml_table(content_of(path), path.name), path.name)
    bench, answers = Bench(file, path.name, path.parent, Clock()), []
    for role, table in file.roles().items():
        lines, faults = _try_device(bench, role, seconds)
        text = "\n".join([*lines, *map(str, faults)])
        answers.append(Answer(role, table.driver, not faults, text, faults))
    return answers


def _try_device(bench: Bench, role: str, seconds: float) -> tuple[list[str], list[Message]]:
    device = bench.devices.get(role)
    if not device:
        return ["Operated manually."], []
    lines: list[str] = []
    faults: list[Message] = []
    try:
        identity = device.open()
        lines.append(f"{identity} (SIMULATED)" if device.simulated else identity)
        if isinstance(device, Analyser):
            samples = _samples(device, bench, seconds)
            lines += _readings(samples, seconds)
            faults += _sample_faults(samples, seconds)
        elif isinstance(device, Hygrometer) and (pressure := device.humidity().pressure):
            lines.append(f"Pressure {format_number(pressure, 5)} kPa")
    except DeviceError as error:
        faults += error.messages
    finally:
        device.close()
    return lines, faults


def _samples(analyser: Analyser, bench: Bench, seconds: float) -> list[Sample]:
    samples: list[Sample] = []
    end = bench.clock.now() + seconds
    while bench.clock.now() < end:
        samples += analyser.read()
        bench.clock.sleep(1 / bench.file.analyser.rate)
    return samples


def _readings(samples: list[Sample], seconds: float) -> list[str]:
    latest = samples[-1].values if samples else {}
    return [
        f"{counted(len(samples), 'new sample')} in {format_number(seconds)} s",
        *(f"{gas} {concentration_text(ppm)}" for gas, ppm in latest.items() if math.isfinite(ppm)),
    ]


def _sample_faults(samples: list[Sample], seconds: float) -> list[Message]:
    faults = []
    if samples:
        faults += [
            Message(
                "bench-test.no-valid-value",
                f"The {gas} channel has no valid value.",
                "Check the channel on the analyser, and its entry in the bench file.",
            )
            for gas, ppm in samples[-1].values.items()
            if not math.isfinite(ppm)
        ]
    if samples and samples[-1].fault:
        cause = f"The analyser reports a {samples[-1].fault}."
        faults.append(Message("bench-test.analyser-fault", cause, "Correct it on the analyser."))
    if len(samples) < max(2, math.floor(0.9 * seconds)):
        faults.append(
            Message(
                "bench-test.too-slow",
                "A check requires 1 Hz, but the analyser is slower, does not answer, or repeats "
                "its values.",
                "Check the analyser's update rate, and the rate in the bench file.",
            )
        )
    return faults
