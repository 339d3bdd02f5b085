"""Turns the mouse and the keys into changes to a session."""

from collections.abc import Callable

import pygame

from ..viewpoint import Viewpoint
from .session import Session
from .switches import DIALS, SWITCHES

# By place on the keyboard, not by letter, so that they lie together in any layout.
_FLIGHT = {
    pygame.KSCAN_W: (0, 0, 1),
    pygame.KSCAN_S: (0, 0, -1),
    pygame.KSCAN_A: (-1, 0, 0),
    pygame.KSCAN_D: (1, 0, 0),
    pygame.KSCAN_Q: (0, -1, 0),
    pygame.KSCAN_E: (0, 1, 0),
}
_SHIFTS = {pygame.KSCAN_LSHIFT, pygame.KSCAN_RSHIFT}
_HURRY = 4.0
_LONGEST_STRIDE = 0.1  # Seconds; a stall must not throw the camera through a wall.
_SAME_KEYS = {"=": "+", "[+]": "+", "[-]": "-", "page up": "+", "page down": "-"}


class Controls:
    def __init__(self, session: Session, notify: Callable[[str], None]) -> None:
        self._session, self._notify = session, notify
        self._held_keys: set[int] = set()

    def handle(self, event: pygame.event.Event) -> None:
        session = self._session
        if event.type == pygame.KEYDOWN:
            self._held_keys.add(event.scancode)
            if not (session.navigator.flying and event.scancode in _FLIGHT):
                name = pygame.key.name(event.key)
                self._press(_SAME_KEYS.get(name, name), bool(event.mod & pygame.KMOD_SHIFT))
        elif event.type == pygame.KEYUP:
            self._held_keys.discard(event.scancode)
        elif event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
            if event.button <= pygame.BUTTON_RIGHT:  # The wheel's clicks count as buttons too.
                session.held = event.type == pygame.MOUSEBUTTONDOWN
        elif event.type == pygame.MOUSEMOTION:
            self._drag(event.rel, event.buttons)
        elif event.type == pygame.MOUSEWHEEL:
            session.navigator.wheel(event.y)
            if session.navigator.flying:
                self._notify(f"Speed: {session.navigator.speed:.2g}x")

    def fly(self, seconds: float) -> None:
        """Move for as long as the flight keys have been held."""
        if self._session.navigator.flying:
            stride = min(seconds, _LONGEST_STRIDE) * (_HURRY if self._held_keys & _SHIFTS else 1)
            for key in self._held_keys & _FLIGHT.keys():
                self._session.navigator.fly(*(stride * part for part in _FLIGHT[key]))

    def _drag(self, pixels: tuple[int, int], buttons: tuple[int, ...]) -> None:
        right, down = (each / self._session.size[1] for each in pixels)
        navigator = self._session.navigator
        if any(buttons[1:]) or (buttons[0] and self._held_keys & _SHIFTS and not navigator.flying):
            navigator.pan(right, down)
        elif buttons[0]:
            navigator.drag(right, down)

    def _press(self, key: str, shift: bool) -> None:
        session = self._session
        if key == "space":
            session.spinning = not session.spinning
        elif key == "f":
            session.navigator.flying = not session.navigator.flying
            self._notify("Flying" if session.navigator.flying else "Orbiting")
        elif key == "r":
            session.look_from(session.home)
        elif key == "v":
            self._next_camera()
        else:
            self._change_setting(key, shift)

    def _change_setting(self, key: str, shift: bool) -> None:
        session, own = self._session, self._session.model.own
        for switch in SWITCHES:
            if key == switch.key:
                session.change(switch.stepped(session.settings, own, -1 if shift else 1))
                self._notify(f"{switch.label}: {switch.state(session.settings, own)}")
        for dial in DIALS:
            if key in dial.keys and (dial.setting != "detail" or session.model.is_teapot):
                session.change(dial.stepped(session.settings, 1 if key == dial.keys[1] else -1))
                self._notify(f"{dial.label}: {session.settings.get(dial.setting)}")

    def _next_camera(self) -> None:
        session, count = self._session, len(self._session.model.scene.cameras)
        if not count:
            self._notify("This model has no cameras of its own")
            return
        number = 0 if session.viewpoint.number is None else (session.viewpoint.number + 1) % count
        session.look_from(Viewpoint(number=number))
        session.spinning = False
        self._notify(f"Camera {number}")
