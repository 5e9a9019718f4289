"""The independent yardsticks that lie with the reference material, beside the checkout."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"


def yardstick(name: str) -> Any:
    """Import one of them, or end with a message if it is not there."""
    if not (SHARED / "tools" / f"{name}.py").exists():
        raise SystemExit(f"This benchmark needs {name}.py in {SHARED / 'tools'}.")
    sys.dont_write_bytecode = True
    if (folder := str(SHARED / "tools")) not in sys.path:
        sys.path.append(folder)
    return import_module(name)
