"""An analyser over Modbus TCP or RTU. The driver never writes a register."""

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
from devices.live.freshness import Freshness, repeats_are_fresh_key
from devices.live.link import Address

ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
DataType = Literal["float32", "int32", "uint32", "int16", "uint16"]

_STRUCT_FORMATS = {"float32": "f", "int32": "i", "uint32": "I", "int16": "h", "uint16": "H"}
# The values that devices send when they have no reading.
_PLACEHOLDERS = {
    "float32": (-9999, -999),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (2**32 - 1,),
    "int16": (-32768, 32767),
    "uint16": (65535,),
}
_LONGEST_BLOCK = 124  # registers in one request

# The exception codes after which a request is sent again.
_TEMPORARY_EXCEPTIONS = {5: "it is busy", 6: "it is busy", 11: "its gateway gets no reply"}
# pymodbus raises the last three for a bad host name or a malformed frame.
_LINK_ERRORS = (ModbusException, OSError, ValueError, IndexError, struct.error)

# DeviceError already reports what pymodbus would log.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class Register(Model):
    """One value in the device's register map."""

    address: Annotated[int, Field(ge=0, le=65_535)] = key(
        "The address of the value's first register, as the manual gives it.", "0"
    )
    type: DataType = key("The data type of the value.", '"uint16"', "uint16")

    @property
    def addresses(self) -> range:
        """A 32-bit value occupies two registers."""
        return range(self.address, self.address + struct.calcsize(_STRUCT_FORMATS[self.type]) // 2)


class GasRegister(Register):
    """The concentration of one component."""

    type: DataType = key("The data type of the value.", '"float32"', "float32")
    unit: ConcentrationUnit = key("The unit of the value after scaling.", '"ppm"')
    scale: Annotated[float, Field(gt=0)] = key("The factor for the raw value.", "0.1", 1.0)

    def ppm(self, raw: float) -> float:
        """The concentration, or NaN if the raw value is not a reading."""
        value = CONCENTRATION.to_base(raw * self.scale, self.unit)
        # A wrong byte order gives very large or very small numbers.
        implausible = abs(value) > 2e6 or 0 < abs(value) < 1e-12
        return math.nan if implausible or raw in _PLACEHOLDERS[self.type] else value


class StatusRegister(Register):
    """A value that shows whether the analyser has a fault."""

    good: tuple[int, ...] = key("The status values that mean no fault.", "[0, 1]", (0,))


class ModbusSettings(Address):
    """The keys of a Modbus analyser in the bench file."""

    byte_order: ByteOrder = key("The order of the bytes in a 32-bit value.", '"ABCD"')
    first_address: Literal[0, 1] = key("The address of the first register in the manual.", "0")
    registers: Annotated[dict[str, GasRegister], by_name(component_name)] = key(
        "The register of each component.", '{ NO = { address = 0, unit = "ppm" } }', min_length=1
    )
    unit_id: Annotated[int, Field(ge=0, le=255)] = key("The device's Modbus unit ID.", "1", 1)
    function: Literal[3, 4] = key(
        "The function code: 3 for holding registers, 4 for input registers.", "4", 3
    )
    counter: Register | None = key(
        "A register that changes with each new measurement.", "{ address = 100 }", None
    )
    status: StatusRegister | None = key(
        "A register that shows whether the analyser has a fault.", "{ address = 101 }", None
    )
    repeats_are_fresh: StrictBool = repeats_are_fresh_key()


def decode(words: list[int], data_type: DataType, order: ByteOrder) -> float:
    """The number in one or two registers. BADC and DCBA also swap the bytes of a single one."""
    raw = struct.pack(f">{len(words)}H", *words)
    if len(words) == 2:
        raw = bytes(raw[order.index(letter)] for letter in "ABCD")
    elif order in ("BADC", "DCBA"):
        raw = raw[::-1]
    value: float = struct.unpack(f">{_STRUCT_FORMATS[data_type]}", raw)[0]
    return value


class ModbusAnalyser(Analyser):
    """Polls the registers of the components, and the counter and the status if there are any."""

    settings_model = ModbusSettings
    settings: ModbusSettings

    def __init__(self, settings: ModbusSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._name = f"Modbus device at {settings.location}"
        registers = [*settings.registers.values(), settings.counter, settings.status]
        used = [address for register in registers if register for address in register.addresses]
        if len(set(used)) < len(used):
            raise InputError(
                "Two values overlap in the same register.",
                "Correct the addresses. A 32-bit value such as float32 occupies two registers.",
                code="modbus.registers-overlap",
                key="registers",
            )
        if min(used) < settings.first_address:
            raise InputError(
                f"The address {min(used)} is below the first address, {settings.first_address}.",
                "Correct the address or first_address.",
                code="modbus.address-too-low",
                key="first_address",
            )
        self._blocks = _blocks(sorted(used))
        self._freshness = Freshness(settings.repeats_are_fresh)
        self._client: Any = None
        self._synchronised = True

    def open(self) -> str:
        self._client = _new_client(self.settings)
        self._read_registers()
        identity = ""
        with suppress(*_LINK_ERRORS):  # many devices do not identify themselves
            reply = self._client.read_device_information(device_id=self.settings.unit_id)
            parts = getattr(reply, "information", {}).values()
            identity = " ".join(part.decode("latin-1") for part in parts if isinstance(part, bytes))
        self.simulated = SIMULATOR in identity
        return f"{self._name}: {identity or 'no name given'}"

    def close(self) -> None:
        if self._client:
            self._client.close()

    def components(self) -> list[str]:
        return list(self.settings.registers)

    def read(self) -> list[Sample]:
        words, settings = self._read_registers(), self.settings

        def number(register: Register) -> float:
            own = [words[address] for address in register.addresses]
            return decode(own, register.type, settings.byte_order)

        values = {
            component: register.ppm(number(register))
            for component, register in settings.registers.items()
        }
        fault = ""
        if settings.status and number(settings.status) not in settings.status.good:
            fault = f"fault: status {number(settings.status):g}"
        counter = number(settings.counter) if settings.counter else None
        is_new = self._freshness.is_new(values, counter)
        invalid = all(map(math.isnan, values.values()))
        return [Sample(values, fault)] if is_new or invalid or fault else []

    def _read_registers(self) -> dict[int, int]:
        """The content of each register by its address, with retries."""
        reason = ""
        for _ in range(self.settings.tries):
            try:
                if not self._synchronised:
                    self._resynchronise()
                return {
                    address: word
                    for block in self._blocks
                    for address, word in zip(block, self._read_block(block), strict=True)
                }
            except _LINK_ERRORS as error:
                if isinstance(error, ModbusIOException):
                    reason = "there is no valid reply"
                else:
                    reason = str(error).removeprefix("Modbus Error: ")
                self._client.close()  # over TCP, this also discards any late reply
                self._synchronised = not self.settings.serial
        raise DeviceError(
            f"The device does not answer properly: {reason}.",
            "Check its power, its cable, and its address and unit_id in the bench file.",
            code="device.no-answer",
            file=self._name,
        )

    def _resynchronise(self) -> None:
        """RTU has no sequence numbers, so a late reply could be taken for the next block's."""
        self._read_block(self._blocks[0])
        for _ in range(self.settings.tries + 1):
            time.sleep(self.settings.timeout)
            port = self._client.socket
            if not (port and port.read(port.in_waiting)):
                self._synchronised = True
                return
        raise OSError("data arrives without a request")

    def _read_block(self, block: range) -> list[int]:
        settings = self.settings
        if settings.function == 3:
            read = self._client.read_holding_registers
        else:
            read = self._client.read_input_registers
        offset = block.start - settings.first_address
        reply = read(offset, count=len(block), device_id=settings.unit_id)
        if reply.isError() and reply.exception_code in _TEMPORARY_EXCEPTIONS:
            raise OSError(_TEMPORARY_EXCEPTIONS[reply.exception_code])
        if reply.isError():
            raise DeviceError(
                f"The device refuses to read register {block.start} (exception "
                f"{reply.exception_code}).",
                "Check the addresses, first_address and function in the bench file. "
                "Register 40001 in a manual has the address 0.",
                code="modbus.read-refused",
                file=self._name,
            )
        if len(reply.registers) != len(block):
            raise OSError("the reply has the wrong length")
        return list(reply.registers)


def _new_client(address: Address) -> ModbusSerialClient | ModbusTcpClient:
    """A client that does not retry by itself, because a retry must first resynchronise."""
    if not address.serial:
        return ModbusTcpClient(
            address.host or "", port=address.port or 0, timeout=address.timeout, retries=0
        )
    return ModbusSerialClient(
        address.serial,
        baudrate=address.baud,
        bytesize=address.bits,
        parity=address.parity[0].upper(),
        stopbits=address.stop_bits,
        timeout=address.timeout,
        retries=0,
    )


def _blocks(addresses: list[int]) -> list[range]:
    """Adjacent registers are read in one request, so that they belong to one measurement."""
    blocks: list[range] = []
    for address in addresses:
        if blocks and blocks[-1].stop == address and len(blocks[-1]) < _LONGEST_BLOCK:
            blocks[-1] = range(blocks[-1].start, address + 1)
        else:
            blocks.append(range(address, address + 1))
    return blocks
