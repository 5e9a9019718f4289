"""Writes a plan to any tracker, and takes it back, without overwriting anyone's edit."""
