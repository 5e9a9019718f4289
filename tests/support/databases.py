"""Empty SQLite databases, copied from one that has been through the migrations."""

import tempfile
from functools import cache
from pathlib import Path

from worker.store import open_store


@cache
def _migrated():
    with tempfile.TemporaryDirectory() as folder:
        open_store(f"sqlite:///{folder}/empty.db").close()
        return Path(folder, "empty.db").read_bytes()


def sqlite_url(folder):
    """The address of the folder's `state.db`, which is made if there is none."""
    path = folder / "state.db"
    if not path.exists():
        path.write_bytes(_migrated())
    return f"sqlite:///{path}"
