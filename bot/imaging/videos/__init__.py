"""Decoding videos, with FFmpeg."""
