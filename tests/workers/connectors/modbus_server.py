"""A pymodbus server. As a program it serves 1.5 at holding register 0, on the given port."""

import sys
from threading import Event

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from headrace_services.embedded.servers import free_port
from tests.workers.connectors.background import InBackground


def device(unit_id, holding, inputs=None, coils=(False,), discrete=(False,), action=None):
    """Registers come as lists by their first address. Any other address is illegal."""

    def registers(blocks):
        return [SimData(start, values=list(words), datatype=DataType.REGISTERS) for start, words in blocks.items()]

    bits = [[SimData(0, values=list(values), datatype=DataType.BITS)] for values in (coils, discrete)]
    return SimDevice(unit_id, (*bits, registers(holding), registers(inputs or {0: [0]})), action=action)


class ModbusServer(InBackground):
    def __init__(self, *devices, port=None, silent_unit=None):
        self.port = port or free_port()
        self.url = f"tcp://127.0.0.1:{self.port}"
        self.requests = []
        self._devices, self._silent_unit = list(devices), silent_unit

    async def start(self):
        address = ("127.0.0.1", self.port)
        self._server = ModbusTcpServer(self._devices, address=address, trace_pdu=self._note, trace_packet=self._mute)
        await self._server.serve_forever(background=True)

    async def stop(self):
        await self._server.shutdown()

    async def hang_up(self):
        for connection in list(self._server.active_connections.values()):
            connection.close()

    def _note(self, sending, pdu):
        if not sending:
            self.requests.append((pdu.function_code, pdu.address, pdu.count))
        return pdu

    def _mute(self, sending, packet):
        return b"" if sending and packet[6] == self._silent_unit else packet


if __name__ == "__main__":
    with ModbusServer(device(1, {0: [0x3FC0, 0]}), port=int(sys.argv[1])):
        Event().wait()
