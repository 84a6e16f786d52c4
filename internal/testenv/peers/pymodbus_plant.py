"""A first-order plant served by pymodbus. Usage: pymodbus_plant.py HOST PORT

The register map is documented at StartPymodbus. The process ends when its
standard input closes, so it cannot outlive the test that started it.
"""

import math
import os
import struct
import sys
import threading
import time

from pymodbus.constants import Endian
from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server import StartTcpServer

LAG = 0.5  # s
STEP = 0.01  # s
INITIAL_HEATER = 20.0  # %

# (byte order, word order) of ABCD, CDAB, BADC and DCBA.
ORDERS = [
    (Endian.Big, Endian.Big),
    (Endian.Big, Endian.Little),
    (Endian.Little, Endian.Big),
    (Endian.Little, Endian.Little),
]


def steady_pv(heater: float) -> float:
    return 20 + 1.2 * heater


def counts(pv: float) -> int:
    return round(pv / 200 * 4095)


def specimens() -> list[int]:
    """Every type in every order, as pymodbus encodes them."""
    registers: list[int] = []
    for byteorder, wordorder in ORDERS:
        builder = BinaryPayloadBuilder(byteorder=byteorder, wordorder=wordorder)
        builder.add_16bit_int(-12345)
        builder.add_16bit_uint(54321)
        builder.add_32bit_int(-123456789)
        builder.add_32bit_uint(3123456789)
        builder.add_32bit_float(-1234.5677490234375)
        builder.add_64bit_float(math.pi)
        registers += builder.to_registers()
    return registers


def simulate(inputs: ModbusSparseDataBlock, holdings: ModbusSparseDataBlock) -> None:
    pv, before = steady_pv(INITIAL_HEATER), time.monotonic()
    while True:
        time.sleep(STEP)
        now = time.monotonic()
        low, high = holdings.getValues(0, 2)
        (heater,) = struct.unpack(">f", struct.pack(">HH", high, low))
        heater = min(max(heater, 0.0), 100.0) if math.isfinite(heater) else 0.0
        pv -= math.expm1((before - now) / LAG) * (steady_pv(heater) - pv)
        before = now
        inputs.setValues(0, [counts(pv)])


def exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


def main(host: str, port: int) -> None:
    high, low = struct.unpack(">HH", struct.pack(">f", INITIAL_HEATER))
    inputs = ModbusSparseDataBlock({0: counts(steady_pv(INITIAL_HEATER)), 100: specimens()})
    holdings = ModbusSparseDataBlock({0: [low, high], 10: 0, 100: [0] * len(specimens())})
    unit = ModbusSlaveContext(
        ir=inputs,
        hr=holdings,
        co=ModbusSparseDataBlock({0: [False] * 16}),
        di=ModbusSparseDataBlock({0: [i % 3 == 0 for i in range(16)]}),
        zero_mode=True,
    )
    threading.Thread(target=simulate, args=(inputs, holdings), daemon=True).start()
    threading.Thread(target=exit_with_parent, daemon=True).start()
    StartTcpServer(
        context=ModbusServerContext(slaves=unit, single=True),
        address=(host, port),
        allow_reuse_address=True,
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
