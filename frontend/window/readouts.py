"""The HUD's panels: timings, settings, messages and the list of keys."""

import math
from collections.abc import Iterable

import pygame

from .meter import HISTORY, Meter
from .panel import ACCENT, BRIGHT, DIM, FAINT, LINE, SERIES, SMALL, Color, Panel, Pen
from .session import Session
from .switches import DIALS, SWITCHES

_GRAPH_HEIGHT = 44
_DISPLAY_GREY = (104, 112, 132)
_LISTED_WORKERS = 8
_ACTIONS = (
    ("Drag", "Orbit, or look around"),
    ("Right-drag", "Pan"),
    ("Wheel", "Zoom, or speed of flight"),
    ("Space", "Start or stop spinning"),
    ("F", "Fly or orbit"),
    ("W A S D", "Fly; faster with Shift"),
    ("Q E", "Fly down, up"),
    ("R", "Reset the view"),
    ("V", "The file's own cameras"),
    *((" ".join(key.title() for key in dial.keys), dial.label) for dial in DIALS),
    ("F12", "Save a screenshot"),
    ("Tab", "Show or hide the HUD"),
    ("H", "Show or hide this list"),
    ("Drop a file", "Open it"),
    ("Esc", "Close"),
)


def timings(pen: Pen, meter: Meter, room: float) -> pygame.Surface:
    """Draw the frame rate, and as many sections below it as fit in `room`."""
    panel, stats = Panel(pen, 200), meter.samples[-1]
    stages, loads = meter.stage_ms(), meter.worker_load().tolist()

    def fits(lines: int) -> bool:
        return panel.y + (lines + 1.5) * LINE <= room

    _headline(panel, meter)
    if fits(3):
        panel.y += 4
        _graph(panel, meter)
    if fits(len(stages) + 1):
        panel.heading("Stages", "ms")
        for name, ms in stages.items():
            color = _DISPLAY_GREY if name == "display" else ACCENT
            panel.bar_row(name.title(), ms / sum(stages.values()), _figure(ms), color)
    if fits(5):
        panel.heading("Triangles")
        for name in ("submitted", "culled", "clipped", "drawn"):
            panel.row(name.title(), f"{getattr(stats, f'triangles_{name}'):,}")
    if fits(3):
        panel.heading("Workers", "busy")
        _workers(panel, loads, listed=len(loads) <= _LISTED_WORKERS and fits(len(loads)))
    return panel.finish()


def round_up(value: float) -> float:
    """Return a round number that is at least `value`, for the top of a scale."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 3, 4, 6, 8, 10, 20) if step * power >= value)


def _figure(ms: float) -> str:
    return f"{ms:.2f}" if ms < 10 else f"{ms:.1f}" if ms < 100 else f"{ms:.0f}"


def _headline(panel: Panel, meter: Meter) -> None:
    fps = f"{meter.fps:.0f}" if meter.fps >= 10 else f"{meter.fps:.1f}"
    panel.y += 8
    panel.write(fps, 0, BRIGHT, 28)
    panel.y += 5
    panel.write("FPS", panel.pen.width(fps, 28) + 5, DIM)
    panel.write(f"{_figure(meter.frame_ms())} ms render", panel.width, ACCENT, align="midright")
    panel.y += LINE + 2


def _graph(panel: Panel, meter: Meter) -> None:
    """A column a frame: the render's time, and the display's on top. Rare spikes are cut off."""
    totals = sorted(map(sum, meter.laps))
    top = round_up(1.5 * totals[(len(totals) - 1) * 9 // 10])
    step = panel.width / HISTORY
    for place, lap in enumerate(meter.laps, HISTORY - len(meter.laps)):
        for ms, color in ((sum(lap), _DISPLAY_GREY), (lap.render_ms, ACCENT)):
            height = _GRAPH_HEIGHT * min(ms / top, 1)
            panel.box(color, place * step, LINE + _GRAPH_HEIGHT - height, step, height)
    panel.box(FAINT, 0, LINE - 1, panel.width, 1)
    panel.write("FRAME TIME", 0, ACCENT, SMALL)
    panel.write(f"{top:g} ms", panel.width, DIM, SMALL, "midright")
    panel.y += LINE + _GRAPH_HEIGHT + 2


def _workers(panel: Panel, loads: list[float], listed: bool) -> None:
    step, height = panel.width / len(loads), 2 * LINE - 4
    for worker, load in enumerate(loads):
        color = SERIES[worker % len(SERIES)]
        if listed:
            panel.bar_row(f"Worker {worker}", load, f"{load:.0%}", color)
        else:
            panel.box(FAINT, worker * step, 0, 0.8 * step, height)
            panel.box(color, worker * step, height * (1 - load), 0.8 * step, height * load)
    panel.y += 0 if listed else 2 * LINE


def state(pen: Pen, session: Session) -> pygame.Surface:
    """Draw every setting beside its key."""
    panel, settings, model = Panel(pen, 200), session.settings, session.model
    size = "{} x {}".format(*session.size)
    panel.write(pen.shortened(model.name, panel.width - pen.width(size) - 8), 0)
    panel.write(size, panel.width, DIM, align="midright")
    panel.y += LINE
    panel.heading("Engine")
    for dial in DIALS:
        if dial.setting != "detail" or model.is_teapot:
            panel.row(dial.label, str(settings.get(dial.setting)))
    panel.heading("Picture")
    for switch in SWITCHES:
        value = switch.state(settings, model.own)
        panel.box(FAINT, 0, 1, 16, 15, 3)
        panel.write(switch.key.upper(), 8, BRIGHT, SMALL, "center")
        panel.row(switch.label, value, 23, DIM if value in ("off", "none", "unused") else BRIGHT)
    return panel.finish()


def key_list(pen: Pen) -> pygame.Surface:
    panel = Panel(pen, 470)
    switches = [(switch.key.upper(), switch.label) for switch in SWITCHES]
    _key_column(panel, "Controls", _ACTIONS, 0, 88)
    _key_column(panel, "Settings", [*switches, ("Shift", "Step backwards")], 280, 44)
    return panel.finish()


def _key_column(
    panel: Panel, title: str, rows: Iterable[tuple[str, str]], x: float, indent: float
) -> None:
    panel.y = 0
    panel.write(title.upper(), x, ACCENT, SMALL)
    panel.y += LINE + 2
    for keys, meaning in rows:
        panel.write(keys, x)
        panel.write(meaning, x + indent, DIM)
        panel.y += LINE


def message(
    pen: Pen, text: str, room: float, color: Color = BRIGHT, fraction: float | None = None
) -> pygame.Surface:
    """Draw text, wrapped to fit `room`, and a progress bar if there is a `fraction`."""
    lines = [line for part in text.split("\n") for line in pen.wrapped(part, room)]
    panel = Panel(pen, max(map(pen.width, lines)))
    for line in lines:
        panel.write(line, panel.width / 2, color, align="center")
        panel.y += LINE
    if fraction is not None:
        panel.box(FAINT, 0, 4, panel.width, 4, 2)
        panel.box(ACCENT, 0, 4, panel.width * fraction, 4, 2)
        panel.y += 12
    return panel.finish(padding=9)
