"""The command `simulate`."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from calib.errors import InputError
from calib.units import concentration_text
from devices.config.toml import toml_table
from devices.live.bench_file import bench_text
from devices.live.clock import Clock
from devices.simulation.benches import passing_channel
from devices.simulation.model import AnalyserModel
from devices.simulation.serving import COUNTER, HOST, STATUS, Simulator
from spanzero.app.files import content_of, write
from spanzero.cli.options import option
from spanzero.cli.terminal import say, table

_FULL_SCALES = {"NO": 1000.0, "CO2": 200_000.0, "NH3": 100.0, "H2O": 350_000.0}  # as in the demo


def simulate(
    ak_port: Annotated[
        int,
        option("The port for the AK protocol. 0 selects a free port.", "PORT", min=0, max=65_535),
    ] = 7700,
    modbus_port: Annotated[
        int | None, option("Also serve Modbus TCP on this port.", "PORT", min=0, max=65_535)
    ] = None,
    model: Annotated[
        Path | None, option("A TOML file with the analyser's channels and faults.", "FILE")
    ] = None,
    seed: Annotated[int | None, option("The seed for the simulated noise.", "NUMBER")] = None,
    write_bench: Annotated[
        Path | None, option("Write a bench file that connects to this simulator.", "FILE")
    ] = None,
) -> None:
    """Run a simulated analyser on this computer, until you press Ctrl-C."""
    analyser = _analyser_model(model, seed)
    if write_bench and write_bench.exists():
        raise InputError(
            "This file already exists.",
            "Give a new name with --write-bench.",
            code="file.would-overwrite",
            file=str(write_bench),
        )
    simulator = Simulator(analyser, Clock())
    with ExitStack() as servers:
        ak_port = servers.enter_context(simulator.serving("ak", ak_port))
        if modbus_port is not None:
            modbus_port = servers.enter_context(simulator.serving("modbus", modbus_port))
        if write_bench:
            write(write_bench, bench_text(simulator.bench_table(ak_port)))
        _show_addresses(analyser, ak_port, modbus_port)
        with suppress(KeyboardInterrupt):
            while True:
                simulator.clock.sleep(0.5)


def _analyser_model(file: Path | None, seed: int | None) -> AnalyserModel:
    keys: dict[str, object] = {
        "channels": {
            gas: passing_channel(gas, [full_scale]) | {"cross": {}}
            for gas, full_scale in _FULL_SCALES.items()
        }
    }
    if file:
        keys |= toml_table(content_of(file), file.name)
    if seed is not None:
        keys["seed"] = seed
    return AnalyserModel.from_table(keys, str(file or ""))


def _show_addresses(analyser: AnalyserModel, ak_port: int, modbus_port: int | None) -> None:
    say(f"A SIMULATED analyser serves AK on {HOST}:{ak_port}. Its readings are in ppm.")
    if modbus_port is not None:
        say(
            f"It serves Modbus on {HOST}:{modbus_port}: float32, byte order ABCD, counter at "
            f"address {COUNTER}, status at address {STATUS}."
        )
    rows = [
        (
            gas,
            concentration_text(channel.full_scale),
            f"K{index + 1}",
            "" if modbus_port is None else str(2 * index),
        )
        for index, (gas, channel) in enumerate(analyser.channels.items())
    ]
    table(["Gas", "Full scale", "AK channel", "Modbus address"], rows)
    say("Press Ctrl-C to stop.")
