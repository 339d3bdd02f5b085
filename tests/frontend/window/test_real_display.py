"""The window on an X server of its own, with real keys and a real mouse."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from PIL import Image

RED = (255, 0, 0)

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)


@pytest.fixture
def environment():
    line = ["Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        unwanted = ("SDL_VIDEODRIVER", "WAYLAND_DISPLAY")
        kept = {name: value for name, value in os.environ.items() if name not in unwanted}
        yield kept | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()


def test_keys_mouse_and_resizing(environment, tmp_path):
    def xdotool(line):
        words = ["xdotool", *line.split()]
        return subprocess.check_output(words, env=environment, text=True, timeout=60).strip()

    def wait_to_see(condition):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and viewer.poll() is None:
            xdotool("key F12 sleep 0.3")
            shots = sorted(tmp_path.glob("*.png"))
            if shots and condition(Image.open(shots[-1]).convert("RGB")):
                return
        pytest.fail("the window never showed it")

    line = "-m tilerender_frontend view cube --size 640x480 --workers 1 --background red --json"
    options = {"env": environment, "cwd": tmp_path, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *line.split()], **options) as viewer:
        try:
            window = xdotool(f"search --sync --onlyvisible --pid {viewer.pid}")
            xdotool(f"windowmove {window} 0 0 windowfocus --sync {window} mousemove 320 240")
            wait_to_see(lambda shot: shot.getpixel((639, 479)) == RED != shot.getpixel((320, 240)))
            xdotool("mousedown 3 mousemove 400 240 mousemove 639 240 mouseup 3 click 5")
            wait_to_see(lambda shot: shot.getpixel((320, 240)) == RED != shot.getpixel((639, 240)))
            xdotool(f"windowsize {window} 780 560 key Up Left")
            wait_to_see(lambda shot: shot.size == (780, 560) and shot.getpixel((779, 559)) == RED)
            xdotool("keydown Escape")
            summary = json.loads(viewer.communicate(timeout=60)[0])
        finally:
            viewer.kill()
    assert (viewer.returncode, summary["workers"], summary["tile_size"]) == (0, 2, 48)
