"""Asks for a packet's data ahead of its use. A large mesh is in no cache."""

from ..simd.jit import inlined
from ..simd.memory import prefetch
from .layout import Attribute, Model


@inlined
def _prefetch_packet(attribute: Attribute, packet: int) -> None:
    for vector in range(packet * attribute.per_packet, (packet + 1) * attribute.per_packet):
        prefetch(attribute.values, vector)


@inlined
def prefetch_positions(model: Model, packet: int) -> None:
    _prefetch_packet(model.geometry.positions[0], packet)


@inlined
def prefetch_attributes(model: Model, packet: int) -> None:
    for index in range(model.attribute_count):
        _prefetch_packet(model.attributes[index], packet)
