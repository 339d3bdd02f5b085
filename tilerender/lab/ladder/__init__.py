"""The optimization ladder. The names here are those that a user's own rung may build on."""

from .rungs.pixels import clear, paint
from .rungs.setup import set_up

__all__ = ["clear", "paint", "set_up"]
