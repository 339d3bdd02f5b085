"""Opens the window, or says why there can be none."""

import os
import sys

import pygame

_UNSEEN_DRIVERS = ("dummy", "offscreen")
_ADVICE = "`tilerender render MODEL -o picture.png` needs none"


def open_display(size: tuple[int, int]) -> None:
    asked_for = os.environ.get("SDL_VIDEODRIVER")
    if sys.platform == "linux" and not asked_for and not os.environ.get("WAYLAND_DISPLAY"):
        # Left to try every driver, SDL prints their complaints and then opens an unseen window.
        os.environ["SDL_VIDEODRIVER"] = "x11"
    try:
        pygame.display.init()
        driver = pygame.display.get_driver()
        if driver in _UNSEEN_DRIVERS and not asked_for:
            raise pygame.error("no video driver found one")
        if driver == "x11":
            # Otherwise SDL presents through OpenGL, which without a GPU costs many frames' time.
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        pygame.display.set_mode(size, pygame.RESIZABLE)
    except pygame.error as error:
        pygame.display.quit()
        raise OSError(f"there is no display for a window ({error}); {_ADVICE}") from error
    finally:
        if not asked_for:
            os.environ.pop("SDL_VIDEODRIVER", None)
    pygame.font.init()


def screen() -> pygame.Surface:
    """Return the window's surface, which SDL replaces when the window is resized."""
    surface = pygame.display.get_surface()
    assert surface is not None
    return surface
