"""glTF 2.0, as JSON or as GLB."""

from ...scene.scene import Scene
from ..source import Source
from .document import Document
from .nodes import build_scene


def read(data: bytes, source: Source) -> Scene:
    return build_scene(Document(data, source), source)
