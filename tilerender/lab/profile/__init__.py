"""Where one frame's time goes."""
