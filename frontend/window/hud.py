"""Lays the panels out over the picture. They are redrawn a few times a second, not every frame."""

import time
from typing import NamedTuple

import pygame

from . import readouts
from .meter import Meter
from .overlay import TileOverlay
from .panel import ALARM, BRIGHT, DIM, PADDING, Color, Pen
from .session import Session

_PANEL_SECONDS, _OVERLAY_SECONDS = 0.25, 0.1
_NOTICE_SECONDS, _ALARM_SECONDS = 1.5, 10.0
_MARGIN = 12
_WIDTH_FOR_TIMINGS, _WIDTH_FOR_STATE = 500, 760
_ORBIT_HINT = "H  keys      T  tile heat map      Space  spin"
_FLIGHT_HINT = "W A S D  move      Q E  down, up      Drag  look      F  orbit"


class Activity(NamedTuple):
    """What the window is waiting for."""

    text: str
    fraction: float | None = None


class _Notice(NamedTuple):
    text: str
    color: Color
    until: float


class Hud:
    def __init__(self, meter: Meter) -> None:
        self.visible, self.listing_keys = True, False
        self.mouse: tuple[int, int] | None = None
        self.notice = _Notice("", BRIGHT, 0.0)
        self._meter = meter
        self._pen = Pen(1)
        self._panels: list[tuple[pygame.Surface, pygame.Rect]] = []
        self._overlay: TileOverlay | None = None
        self._laid_out_for: object = None
        self._panels_due = self._overlay_due = 0.0

    def notify(self, text: str) -> None:
        self.notice = _Notice(text, BRIGHT, time.perf_counter() + _NOTICE_SECONDS)

    def alarm(self, text: str) -> None:
        self.notice = _Notice(text, ALARM, time.perf_counter() + _ALARM_SECONDS)

    def refresh(self) -> None:
        self._panels_due = self._overlay_due = 0.0

    def update(self, area: pygame.Rect, session: Session | None, activity: Activity | None) -> bool:
        """Renew what is due, and return whether the HUD may look any different."""
        now = time.perf_counter()
        kind = session.settings.overlay if session and self._meter.samples else "none"
        layout = area.size, kind, activity, self.notice, self.visible, self.listing_keys
        if layout != self._laid_out_for:
            self._laid_out_for = layout
            self.refresh()
        if now >= self._overlay_due:
            self._overlay_due = now + _OVERLAY_SECONDS
            self._overlay = (
                None if kind == "none" else TileOverlay(kind, self._meter, self._overlay)
            )
        if renewed := now >= self._panels_due:
            self._panels_due = now + _PANEL_SECONDS
            self._lay_out(area, session, activity)
        return renewed or self._overlay is not None

    def draw(self, screen: pygame.Surface) -> None:
        if self._overlay:
            screen.blit(self._overlay.sheet, (0, 0))
        for panel, place in self._panels:
            screen.blit(panel, place)
        if self._overlay and self.mouse and not self.listing_keys:
            self._draw_tile_figures(screen, self._overlay, self.mouse)

    def _lay_out(
        self, area: pygame.Rect, session: Session | None, activity: Activity | None
    ) -> None:
        scale = max(1, int(4 * min(area.width / 1280, area.height / 760)) / 4)
        if scale != self._pen.scale:
            self._pen = Pen(scale)
        pen, inside = self._pen, area.inflate(-2 * _MARGIN * scale, -2 * _MARGIN * scale)
        room = min(inside.width / scale - 2 * PADDING, 520)
        self._panels = []
        if self.listing_keys:
            self._place(_shrunk_to(readouts.key_list(pen), area), center=area.center)
        elif session and self._meter.samples:
            self._lay_out_readouts(inside, session, room)
        if activity:
            waiting = readouts.message(pen, activity.text, room, fraction=activity.fraction)
            self._place(waiting, center=area.center)
        if time.perf_counter() < self.notice.until:
            notice = readouts.message(pen, self.notice.text, room, self.notice.color)
            if not self._place_if_free(notice, inside, midtop=inside.midtop):
                self._place(notice, midbottom=inside.midbottom)

    def _lay_out_readouts(self, inside: pygame.Rect, session: Session, room: float) -> None:
        """The less room there is, the fewer panels show."""
        pen = self._pen
        width, height = inside.width / pen.scale, inside.height / pen.scale
        if self._overlay:
            self._place(self._overlay.legend(pen), bottomright=inside.bottomright)
        if not self.visible:
            return
        self._place(
            readouts.timings(pen, self._meter, height if width >= _WIDTH_FOR_TIMINGS else 0),
            topleft=inside.topleft,
        )
        if width >= _WIDTH_FOR_STATE:
            self._place_if_free(readouts.state(pen, session), inside, topright=inside.topright)
        hint = _FLIGHT_HINT if session.navigator.flying else _ORBIT_HINT
        hint_panel = readouts.message(pen, hint, room, DIM)
        self._place_if_free(hint_panel, inside, bottomleft=inside.bottomleft)

    def _place(self, panel: pygame.Surface, **anchor: tuple[int, int]) -> None:
        self._panels.append((panel, panel.get_rect(**anchor)))

    def _place_if_free(
        self, panel: pygame.Surface, inside: pygame.Rect, **anchor: tuple[int, int]
    ) -> bool:
        place = panel.get_rect(**anchor)
        free = inside.contains(place) and place.collidelist([p for _, p in self._panels]) < 0
        if free:
            self._panels.append((panel, place))
        return free

    def _draw_tile_figures(
        self, screen: pygame.Surface, overlay: TileOverlay, mouse: tuple[int, int]
    ) -> None:
        if tile := overlay.tile_at(mouse):
            pygame.draw.rect(screen, BRIGHT, tile.inflate(2, 2), 2)
            figures = overlay.figures(self._pen, tile)
            place = figures.get_rect(topleft=tile.move(8, 0).topright)
            if place.right > screen.get_width():
                place.right = tile.left - 8
            screen.blit(figures, place.clamp(screen.get_rect()))


def _shrunk_to(panel: pygame.Surface, area: pygame.Rect) -> pygame.Surface:
    if area.contains(panel.get_rect()):
        return panel
    return pygame.transform.smoothscale(panel, panel.get_rect().fit(area).size)
