"""`tilerender info`: what a model holds."""

from typing import Any

import numpy as np

from .. import terminal
from ..models import load_model
from .options import AllowOutsideOption, JsonOption, ModelArgument


def info(
    model: ModelArgument, allow_outside: AllowOutsideOption = False, json: JsonOption = False
) -> None:
    """Say what a model holds: counts, surface area and bounds.

    Example: tilerender info scene.glb --json
    """
    from tilerender.formats.summary import summarize

    summary = summarize(load_model(model, allow_outside=allow_outside))
    if json:
        terminal.print_json({"version": 1, "model": model, **summary})
        return
    terminal.say(model)
    for name, text in _rows(summary).items():
        terminal.say(f"  {name:<11}{text}")


def _rows(summary: dict[str, Any]) -> dict[str, str]:
    low, high = np.array(summary["bounds"]) + 0.0  # Adding zero turns -0 into 0.
    # Far from the origin, it takes more digits to tell the two corners apart.
    remoteness = np.abs([low, high]).max() / ((high - low).max() or np.inf)
    digits = 6 + int(np.log10(max(remoteness, 1)))
    counts = {name: count for name, count in summary.items() if isinstance(count, int)}
    return {
        **{name: f"{count:,}" for name, count in counts.items() if count or name == "triangles"},
        "area": f"{summary['area']:.6g}",
        "size": " x ".join(f"{side:.6g}" for side in high - low),
        "lowest": ", ".join(f"{each:.{digits}g}" for each in low),
        "highest": ", ".join(f"{each:.{digits}g}" for each in high),
    }
