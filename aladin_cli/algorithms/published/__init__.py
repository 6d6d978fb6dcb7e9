"""ALADIN as the ALADIN-α paper states it."""
