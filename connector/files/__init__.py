"""Backlogs from files, and plans to files."""
