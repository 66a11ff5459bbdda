"""Bytes on disk: reading text within limits, and writing files whole or not at all."""
