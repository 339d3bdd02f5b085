"""Finds the part of a frame that a scene can touch. Only that part needs copying to the screen."""

import math

import numpy as np
import pygame

import tilerender as tr
from tilerender.scene.bounds import box_corners
from tilerender.scene.camera import Camera


class Extent:
    """The box around a scene that does not move."""

    def __init__(self, scene: tr.Scene) -> None:
        self._corners = box_corners(scene.bounds)
        widest_point = max((node.material.point_size for node in scene.nodes), default=0)
        self._margin = math.ceil(widest_point / 2) + 2  # Pixels.

    def seen_by(self, camera: Camera, size: tuple[int, int]) -> pygame.Rect:
        """Return a rectangle that has only background outside it. The camera has no scale."""
        whole, lens, pose = pygame.Rect((0, 0), size), camera._lens(*size), camera.pose
        x, y, z = ((self._corners - pose[:3, 3]) @ pose[:3, :3]).T
        if lens.perspective:
            if -z.max() <= camera.near:
                return whole
            x, y = x / -z, y / -z
        pixels = np.array([lens.cx + lens.fx * x, lens.cy - lens.fy * y]).clip(0, max(size))
        (left, top), (right, bottom) = pixels.min(axis=1), pixels.max(axis=1)
        box = pygame.Rect(int(left), int(top), int(right - left) + 2, int(bottom - top) + 2)
        return box.inflate(2 * self._margin, 2 * self._margin).clip(whole)
