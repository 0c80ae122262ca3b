"""Decoding still and animated images, with Pillow and libvips."""
