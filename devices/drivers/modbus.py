"""An analyser over Modbus TCP or RTU. It only ever reads."""

import logging
import math
import struct
import time
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException

from calib.errors import InputError
from calib.gases import component_name
from calib.units import CONCENTRATION
from devices.config.fields import ConcentrationUnit, by_name, key
from devices.config.model import Model
from devices.drivers.ak import SIMULATOR
from devices.live.driver import Analyser, Context, DeviceError, Sample
from devices.live.freshness import Freshness
from devices.live.link import Address

ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_FORMATS = {"float32": "f", "int32": "i", "uint32": "I", "int16": "h", "uint16": "H"}
_NOT_AVAILABLE = {
    "i": (-(2**31), 2**31 - 1),
    "I": (2**32 - 1,),
    "h": (-32768, 32767),
    "H": (65535,),
}

_PASSING = {5: "it is busy", 6: "it is busy", 11: "its gateway gets no answer"}  # exception codes
# pymodbus lets the last three out for a bad host name or a malformed frame.
_TROUBLE = (ModbusException, OSError, ValueError, IndexError, struct.error)

logging.getLogger("pymodbus").addHandler(logging.NullHandler())  # our errors say it better


class Register(Model):
    address: Annotated[int, Field(ge=0, le=65_535)] = key("", "0")
    type: Literal["float32", "int32", "uint32", "int16", "uint16"] = "uint16"

    @property
    def size(self) -> int:
        return struct.calcsize(_FORMATS[self.type]) // 2


class GasRegister(Register):
    type: Literal["float32", "int32", "uint32", "int16", "uint16"] = "float32"
    unit: ConcentrationUnit = key("", '"ppm"')
    scale: Annotated[float, Field(gt=0)] = 1.0


class StatusRegister(Register):
    good: tuple[int, ...] = (0,)


class ModbusSettings(Address):
    byte_order: ByteOrder = key("", '"ABCD"')
    first_address: Literal[0, 1] = key("", "0")
    """What the device's manual calls its first register."""
    registers: Annotated[dict[str, GasRegister], by_name(component_name)] = key(
        "", '{ NO = { address = 0, unit = "ppm" } }', min_length=1
    )
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    function: Literal[3, 4] = 3
    counter: Register | None = None
    status: StatusRegister | None = None
    repeats_are_fresh: StrictBool = False


def decode(words: list[int], kind: str, order: ByteOrder) -> float:
    raw = struct.pack(f">{len(words)}H", *words)
    if len(words) == 2:
        raw = bytes(raw[order.index(letter)] for letter in "ABCD")
    elif order in ("BADC", "DCBA"):
        raw = raw[::-1]
    value: float = struct.unpack(f">{_FORMATS[kind]}", raw)[0]
    return value


class ModbusAnalyser(Analyser):
    settings_model = ModbusSettings
    settings: ModbusSettings

    def __init__(self, settings: ModbusSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._name = f"The Modbus device at {settings.place}"
        self._wanted = [
            *settings.registers.values(),
            *filter(None, [settings.counter, settings.status]),
        ]
        used = [r.address + i for r in self._wanted for i in range(r.size)]
        if len(set(used)) < len(used) or min(used) < settings.first_address:
            raise InputError(
                "the registers overlap, or lie below first_address. A float32 takes two."
            )
        self._blocks = _blocks(sorted(used))
        self._freshness = Freshness(settings.repeats_are_fresh)
        self._client: Any = None
        self._in_step = True

    def open(self) -> str:
        s = self.settings
        patience: dict[str, Any] = {"timeout": s.timeout, "retries": 0}
        if s.serial:
            line: dict[str, Any] = {
                "bytesize": s.bits,
                "parity": s.parity[0].upper(),
                "stopbits": s.stop_bits,
            }
            self._client = ModbusSerialClient(s.serial, baudrate=s.baud, **line, **patience)
        else:
            self._client = ModbusTcpClient(s.host or "", port=s.port or 0, **patience)
        self._words()
        name = ""
        with suppress(*_TROUBLE):  # many devices do not identify themselves
            reply = self._client.read_device_information(device_id=s.unit_id)
            parts = getattr(reply, "information", {}).values()
            name = " ".join(part.decode("latin-1") for part in parts if isinstance(part, bytes))
        self.simulated = SIMULATOR in name
        return f"{self._name}: {name or 'no name given'}"

    def close(self) -> None:
        if self._client:
            self._client.close()

    def components(self) -> list[str]:
        return list(self.settings.registers)

    def read(self) -> list[Sample]:
        words, s = self._words(), self.settings

        def number(register: Register) -> float:
            own = [words[register.address + i] for i in range(register.size)]
            return decode(own, register.type, s.byte_order)

        def ppm(register: GasRegister) -> float:
            raw = number(register)
            value = CONCENTRATION.to_base(raw * register.scale, register.unit)
            placeholder = raw in _NOT_AVAILABLE.get(_FORMATS[register.type], (-9999, -999))
            # Both ends are what a wrong byte order gives.
            return math.nan if placeholder or abs(value) > 2e6 or 0 < abs(value) < 1e-12 else value

        values = {gas: ppm(register) for gas, register in s.registers.items()}
        status = number(s.status) if s.status else None
        fault = f"fault: status {status:g}" if s.status and status not in s.status.good else ""
        fresh = self._freshness.is_new(values, number(s.counter) if s.counter else None)
        invalid = all(map(math.isnan, values.values()))
        return [Sample(values, fault)] if fresh or invalid or fault else []

    def _words(self) -> dict[int, int]:
        cause = ""
        for _ in range(self.settings.tries):
            try:
                if not self._in_step:
                    self._resynchronise()
                return {
                    first + index: word
                    for first, count in self._blocks
                    for index, word in enumerate(self._block(first, count))
                }
            except _TROUBLE as error:
                silent = isinstance(error, ModbusIOException)
                cause = "no valid reply" if silent else str(error).removeprefix("Modbus Error: ")
                self._client.close()  # a late reply goes with the old connection
                self._in_step = not self.settings.serial
        raise DeviceError(
            f"{self._name} does not answer properly ({cause}). Check its power, its cable, and its "
            "address and unit_id in the bench file."
        )

    def _resynchronise(self) -> None:
        """RTU numbers nothing, so a late reply would pass for that of the next block."""
        self._block(*self._blocks[0])
        for _ in range(self.settings.tries + 1):
            time.sleep(self.settings.timeout)
            port = self._client.socket
            if not (port and port.read(port.in_waiting)):
                self._in_step = True
                return
        raise OSError("it sends without being asked")

    def _block(self, first: int, count: int) -> list[int]:
        s, client = self.settings, self._client
        read = client.read_holding_registers if s.function == 3 else client.read_input_registers
        reply = read(first - s.first_address, count=count, device_id=s.unit_id)
        if reply.isError() and reply.exception_code in _PASSING:
            raise OSError(_PASSING[reply.exception_code])
        if reply.isError():
            raise DeviceError(
                f"{self._name} refuses to read register {first} (exception "
                f"{reply.exception_code}). Check the addresses, first_address and function; "
                "40001 in a manual is address 0."
            )
        if len(reply.registers) != count:
            raise OSError("its reply has the wrong length")
        return list(reply.registers)


def _blocks(addresses: list[int]) -> list[tuple[int, int]]:
    """Adjacent registers are read at once, so that they are of one scan."""
    blocks: list[tuple[int, int]] = []
    for address in addresses:
        if blocks and sum(blocks[-1]) == address and blocks[-1][1] < 124:
            blocks[-1] = (blocks[-1][0], blocks[-1][1] + 1)
        else:
            blocks.append((address, 1))
    return blocks
