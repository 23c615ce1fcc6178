"""ADS1115s on an emulated Pico's I2C bus, with the slowest conversions that TI allows."""

from rp2040py.peripherals.i2c import R_TX_EMPTY

_RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
_BYTE_NS = 9 * 2500  # at 400 kHz


class Bus:
    """`volts[address][input]` is a number, or a function of seconds. Remove a chip to unplug it."""

    def __init__(self, pico, volts, byte_ns=_BYTE_NS):
        self.volts = volts
        self.early_reads = 0  # results fetched while a conversion was still running
        self._pico = pico
        self._byte_ns = byte_ns
        self._conversions = {}  # address: (when it ends, its result)
        self._results = {}
        self._address = None
        self._written = []
        self._answer = []
        self._then = None
        self._alarm = pico.mcu.clock.create_alarm(lambda: self._then())
        self._i2c = i2c = pico.mcu.i2c[0]
        i2c.on_connect, i2c.on_write_byte, i2c.on_read_byte = self._connect, self._write, self._read

    def _after_a_byte(self, action, value):
        self._then = lambda: action(value)
        self._alarm.schedule(self._byte_ns)

    def _connect(self, address, mode):
        self._address, self._written = address, []
        if mode and address in self._conversions:
            ends, result = self._conversions[address]
            if self._pico.seconds >= ends:
                self._results[address] = result
            else:
                self.early_reads += 1
        self._answer = list(self._results.get(address, 0).to_bytes(2, "big", signed=True))
        self._after_a_byte(self._acknowledge, address in self.volts)

    def _acknowledge(self, present):
        self._i2c.complete_connect(present)
        if not present:  # the chip flags its flushed FIFO as empty; the emulator forgets to
            self._i2c._set_interrupts(R_TX_EMPTY)

    def _write(self, byte):
        self._written.append(byte)
        if len(self._written) == 3 and self._address in self.volts:
            register, high, low = self._written
            assert (register, high & 0xC1, low & 0x1F) == (1, 0xC1, 3), "not a single-shot start"
            volts = self.volts[self._address][high >> 4 & 3]
            volts = volts(self._pico.seconds) if callable(volts) else volts
            result = round(volts / _FULL_SCALES_V[high >> 1 & 7] * 32768)
            ends = self._pico.seconds + 1 / (0.9 * _RATES_HZ[low >> 5]) + 25e-6
            self._conversions[self._address] = ends, min(max(result, -32768), 32767)
        self._after_a_byte(self._i2c.complete_write, True)

    def _read(self, _ack):
        self._after_a_byte(self._i2c.complete_read, self._answer.pop(0) if self._answer else 0xFF)
