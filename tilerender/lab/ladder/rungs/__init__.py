"""Small rasterizers, each with a `draw(triangles, color, depth)` that makes the same picture.

In order: box, stepping, blocks, simd, tiles, deferred, processes. Scanline stands beside them.
"""
