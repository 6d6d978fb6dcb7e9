"""Bytes and text: encodings, YAML, tables and safe writing."""
