"""The renderer: checks what it is asked for, and looks after its engine's life."""

import os
import threading
import weakref
from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import limits, system
from .errors import TilerenderError
from .formats import load
from .frame import OUTPUTS, Frame
from .pipeline.layout import MAX_TILE, PATCH
from .scene import checks
from .scene.camera import Camera
from .scene.checks import Array
from .scene.framing import framing_camera
from .scene.mesh import Mesh
from .scene.scene import Scene
from .staging.engine import Engine
from .staging.measurements import Measurements
from .staging.passes import Shape
from .staging.view import Rectangle, sight_of
from .workers.pool import read_clock

_open_renderers: "weakref.WeakSet[Renderer]" = weakref.WeakSet()


class Renderer:
    """Draws scenes into frames of one size, with a pool of worker processes.

    Use it in a `with` block, or call `close`. Calls from several threads take turns.

    Args:
        width, height: of the frame, in pixels.
        workers: the processes that render, the caller's included. None is the CPUs that this
            process may use; 1 starts no child.
        tile_size: the side of a tile in pixels, a multiple of 16 from 16 to 128.
        samples: 1, or 4 to multisample the colour.
    """

    def __init__(
        self,
        width: int,
        height: int,
        *,
        workers: int | None = None,
        tile_size: int = 64,
        samples: int = 1,
    ) -> None:
        tile_size = checks.choice("tile_size", tile_size, range(PATCH, MAX_TILE + 1, PATCH))
        samples = checks.choice("samples", samples, (1, 4))
        self._shape = Shape(*_frame_size(width, height), int(tile_size), int(samples))
        cores = min(system.usable_cores(), limits.WORKERS) if workers is None else workers
        self._workers = checks.whole("workers", cores)
        limits.check_limit("workers", self._workers, limits.WORKERS)
        self._static_tiles = False  # For the scaling experiment.
        self._lock = threading.RLock()
        self._closed = False
        self._engine: Engine | None = None
        self._open_engine()
        _open_renderers.add(self)

    @property
    def width(self) -> int:
        """The frame's width in pixels."""
        return self._shape.width

    @property
    def height(self) -> int:
        """The frame's height in pixels."""
        return self._shape.height

    @property
    def workers(self) -> int:
        """The number of processes that were asked to render, the caller's included."""
        return self._workers

    @property
    def tile_size(self) -> int:
        """The side of a tile in pixels."""
        return self._shape.tile_size

    @property
    def samples(self) -> int:
        """The samples in a pixel."""
        return self._shape.samples

    @property
    def worker_pids(self) -> list[int]:
        """The ids of the child processes; a dead one is replaced by the next frame."""
        engine = self._engine
        return engine.pool.crew.pids if engine else []

    def render(
        self,
        scene: Scene,
        camera: Camera | None = None,
        *,
        outputs: Iterable[str] = ("color",),
        copy: bool = True,
        viewport: Sequence[int] | None = None,
        scissor: Sequence[int] | None = None,
    ) -> Frame:
        """Draw one frame. The first use of a feature compiles its code, once for the machine.

        Args:
            camera: None frames the whole scene.
            outputs: any of "color", "depth", "object_id", "face_id", "normal", "barycentric".
            copy: False returns read-only views of the framebuffer, whose contents hold until
                the next render.
            viewport: (left, top, width, height) in pixels: where the camera's picture goes.
            scissor: likewise; nothing is drawn outside it. The rest is background.
        """
        checks.instance("scene", scene, Scene)
        names = _output_names(outputs)
        rectangles = _rectangle("viewport", viewport, 1), _rectangle("scissor", scissor, 0)
        with self._lock:
            engine, shape = self._open_engine(), self._shape
            engine.start(shape, names)
            began = read_clock()
            camera = _camera_for(scene, camera, rectangles[0] or (0, 0, *shape[:2]))
            sight = sight_of(camera, shape.width, shape.height, *rectangles)
            views, record = engine.draw(scene, sight, names, self._static_tiles)
            images = {name: views[name].copy() if copy else views[name][:] for name in names}
            engine.pool.crew.report()
            return Frame(images, Measurements(began, read_clock(), *record).stats)

    def visible(self, scene: Scene, camera: Camera | None, boxes: ArrayLike) -> Array:
        """Return, for each box, whether any part of it may be seen past the scene.

        `boxes` has shape (n, 2, 3): two opposite corners in world space. The answer is never
        False for a box that would show in a frame. Only solid triangles hide anything.
        """
        checks.instance("scene", scene, Scene)
        corners = _boxes(boxes)
        with self._lock:
            engine, shape = self._open_engine(), self._shape
            engine.start(shape, ("depth",))
            camera = _camera_for(scene, camera, (0, 0, *shape[:2]))
            answers = engine.find_visible(scene, sight_of(camera, *shape[:2]), corners)
            engine.pool.crew.report()
            return answers

    def resize(self, width: int, height: int) -> None:
        """Draw later frames at this size in pixels, with the same workers."""
        size = _frame_size(width, height)
        with self._lock:
            self._open_engine()
            self._shape = Shape(*size, self.tile_size, self.samples)

    def close(self) -> None:
        """End the workers and free the memory. Frames that were handed out stay readable."""
        with self._lock:
            self._closed, self._engine = True, None
            self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if self._closed else f"{self._workers} workers"
        return f"<Renderer {self.width}x{self.height}, {state}>"

    def __reduce__(self) -> str:
        raise TypeError("a Renderer cannot be pickled or copied; make one in each process")

    def _open_engine(self) -> Engine:
        if self._closed:
            raise ClosedError("this Renderer is closed")
        if self._engine is None:
            engine = Engine(self._workers, self._shape)
            self._finalizer = weakref.finalize(self, engine.close)
            self._engine = engine
        return self._engine

    def _leave_parent(self) -> None:
        """A forked child starts an engine of its own, if it ever renders."""
        self._lock = threading.RLock()
        if self._finalizer.detach() and self._engine:
            self._engine.abandon()
        self._engine = None


class ClosedError(TilerenderError, ValueError):
    """Also a ValueError, as for a closed file."""


def render(
    scene_or_path: Scene | Mesh | str | os.PathLike[str],
    camera: Camera | None = None,
    *,
    size: Sequence[int] = (800, 600),
    outputs: Iterable[str] = ("color",),
    samples: int = 1,
    viewport: Sequence[int] | None = None,
    scissor: Sequence[int] | None = None,
) -> Frame:
    """Draw one frame of a scene, a mesh or a model file, in the calling process.

    `size` is (width, height) in pixels; the rest is as for `Renderer` and its `render`.
    """
    if np.shape(size) != (2,):
        raise ValueError(f"size must be (width, height), not {size!r}")
    with Renderer(size[0], size[1], workers=1, samples=samples) as renderer:
        scene = _as_scene(scene_or_path)
        return renderer.render(scene, camera, outputs=outputs, viewport=viewport, scissor=scissor)


def _as_scene(subject: Scene | Mesh | str | os.PathLike[str]) -> Scene:
    if isinstance(subject, str | os.PathLike):
        return load(subject)
    if isinstance(subject, Mesh):
        scene = Scene()
        scene.add(subject)
        return scene
    return checks.instance("scene_or_path", subject, Scene)


def _frame_size(width: int, height: int) -> tuple[int, int]:
    size = checks.whole("width", width), checks.whole("height", height)
    limits.check_limit("the frame's width", size[0], limits.FRAME_SIDE)
    limits.check_limit("the frame's height", size[1], limits.FRAME_SIDE)
    return size


def _output_names(outputs: Iterable[str]) -> tuple[str, ...]:
    if not isinstance(outputs, Iterable):
        raise TypeError(f"outputs must be a tuple of names, not {type(outputs).__name__}")
    names = (outputs,) if isinstance(outputs, str) else tuple(outputs)
    for name in names or (None,):
        checks.choice("each of outputs", name, OUTPUTS)
    return tuple(dict.fromkeys(names))


def _rectangle(name: str, value: Sequence[int] | None, least_side: int) -> Rectangle | None:
    if value is None:
        return None
    if np.shape(value) != (4,):
        raise ValueError(f"{name} must be (left, top, width, height), not {value!r}")
    left, top = (checks.whole(f"{name}'s corner", each, -(2**30)) for each in value[:2])
    width, height = (checks.whole(f"{name}'s size", each, least_side) for each in value[2:])
    return left, top, width, height


def _boxes(boxes: ArrayLike) -> Array:
    array = checks.numbers("boxes", boxes).astype(np.float64)
    array = array.reshape(0, 2, 3) if array.shape == (0,) else array
    if array.shape[1:] != (2, 3):
        raise ValueError(f"boxes must have shape (n, 2, 3), not {array.shape}")
    if np.isnan(array).any():
        raise ValueError("boxes must not hold NaN")
    return array.clip(-1e100, 1e100)


def _camera_for(scene: Scene, camera: Camera | None, viewport: Rectangle) -> Camera:
    if camera is None:
        return framing_camera(scene.bounds, viewport[2] / viewport[3])
    return checks.instance("camera", camera, Camera)


def _leave_parents() -> None:
    for renderer in _open_renderers:
        renderer._leave_parent()


system.after_fork(_leave_parents)
