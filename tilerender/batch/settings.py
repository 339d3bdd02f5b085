"""Everything, besides the models, that decides what a batch's files hold."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from .. import limits
from ..frame import OUTPUTS
from ..scene import checks
from ..studio import Studio


@dataclass(frozen=True, kw_only=True)
class Settings(Studio):
    """Stored with the results, so a field added later needs a default that changes nothing."""

    views: int = 8
    size: tuple[int, int] = (512, 512)
    outputs: tuple[str, ...] = ("color",)
    samples: int = 4
    allow_outside: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        clean = {
            "views": checks.whole("views", self.views),
            "size": _size(self.size),
            "outputs": _outputs(self.outputs),
            "samples": checks.choice("samples", checks.whole("samples", self.samples), (1, 4)),
            "allow_outside": checks.flag("allow_outside", self.allow_outside),
        }
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @property
    def arrays(self) -> tuple[str, ...]:
        """The outputs besides the picture."""
        return tuple(name for name in self.outputs if name != "color")

    def differences(self, other: "Settings") -> str:
        """Say how these settings differ from others."""
        return ", ".join(
            f"{name} {value!r} instead of {getattr(other, name)!r}"
            for name, value in asdict(self).items()
            if value != getattr(other, name)
        )


def _size(size: Any) -> tuple[int, int]:
    sides = list(size) if isinstance(size, Iterable) else []
    if len(sides) != 2:
        raise ValueError(f"size must be a width and a height, not {size!r}")
    width, height = (checks.whole("each side of size", side) for side in sides)
    limits.check_limit("the longer side of size", max(width, height), limits.FRAME_SIDE)
    return width, height


def _outputs(outputs: Any) -> tuple[str, ...]:
    """Every view has a picture, and the order of asking makes no difference."""
    names = outputs if isinstance(outputs, Iterable) and not isinstance(outputs, str) else [outputs]
    asked = {checks.choice("each of outputs", name, OUTPUTS) for name in names}
    return tuple(name for name in OUTPUTS if name == "color" or name in asked)
