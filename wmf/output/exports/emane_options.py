"""What an emulator needs to know and a result does not say: times, frequencies and units."""

from __future__ import annotations

import logging
import re
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from wmf.errors import InputError
from wmf.spec.units import Frequency, Power
from wmf.spec.validation import Facts

_BIT_RATE = re.compile(r"\s*(\d+\.?\d*)?\s*([kKMG]?)(?:bit/s|bits/s|b/s|bps)\s*")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_FIRST_FREQUENCY = 2.412e9
_SPACING = 1.25
"""In bandwidths. With the defaults, that gives channels 1, 6 and 11 of Wi-Fi."""


class EmaneOptions(Facts):
    slot_duration: Annotated[int, Field(ge=1)] = 1000
    """In microseconds."""
    slot_overhead: Annotated[int, Field(ge=0)] | None = None
    """The microseconds of each slot that carry no data. Default: the least that the longest link needs."""
    frequencies: tuple[Frequency, ...] | None = None
    """One for each channel."""
    bandwidth: Frequency = 20e6
    rate_unit: str | None = None
    """The bit rate that a capacity of 1 stands for. Default: the network's unit."""
    power: Power | None = None
    """Of every sender, where the result has no powers."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.slot_overhead is not None and self.slot_overhead >= self.slot_duration:
            raise InputError("it leaves no time for data", "Keep it below the slot duration.", field="slot_overhead")
        for field, values in ("frequencies", self.frequencies or ()), ("bandwidth", [self.bandwidth]):
            if odd := [hertz for hertz in values if not 1e4 <= hertz <= 1e15]:
                raise InputError(f"{odd[0]:g} Hz is not radio", "Write the unit, as in 868MHz.", field=field)
        if any(high - low < self.bandwidth * (1 - 1e-9) for low, high in pairwise(sorted(self.frequencies or ()))):
            fault = f"channels that are {self.bandwidth / 1e6:g} MHz wide would overlap"
            raise InputError(fault, "Move them apart, or give a smaller --bandwidth.", field="frequencies")
        return self

    def hertz(self, channels: int) -> list[int]:
        """The frequency of each channel."""
        if self.frequencies is None:
            return [round(_FIRST_FREQUENCY + channel * _SPACING * self.bandwidth) for channel in range(channels)]
        if len(self.frequencies) != channels:
            fault = f"{len(self.frequencies)} given, and interference.channels is {channels}"
            raise InputError(fault, "Give one for each channel.", field="frequencies")
        return [round(frequency) for frequency in self.frequencies]

    def bits_a_second(self, network_unit: str | None) -> float:
        """What a capacity of 1 stands for."""
        unit = network_unit if self.rate_unit is None else self.rate_unit
        if unit is None:
            logging.getLogger("wmf").warning("the network has no unit, so capacities count as Mbit/s; see --rate-unit")
            return 1e6
        if not (match := _BIT_RATE.fullmatch(unit[:100])):
            cure = "Say what a capacity of 1 stands for, such as --rate-unit Mbit/s or --rate-unit 250kbit/s."
            field = "network.unit" if self.rate_unit is None else "rate_unit"
            raise InputError(f"'{unit}' is not a bit rate", cure, field=field)
        return float(match[1] or 1) * _PREFIXES[match[2]]
