"""The folder from which a stopped Monte Carlo resumes.

Version 1 is JSON: ``experiment.json`` says what is run, and each ``draws-D-R.json`` holds a list
of finished replications, the first of which is replication R of design D.
"""

import hashlib
import json
import math
import os
import sys
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

from panelspill.errors import PanelspillError
from panelspill.results.files import write_files

FORMAT, VERSION = "panelspill Monte Carlo checkpoint", 1
Record = dict[str, Any]


def code_digest(function: Any) -> str | None:
    """A digest of a user's function that ignores its name, comments and place in the file."""

    def content(value: Any) -> str:
        if isinstance(value, CodeType):
            return repr([value.co_code, value.co_names, [content(c) for c in value.co_consts]])
        return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)

    function = getattr(function, "func", function)  # functools.partial
    code = getattr(function, "__code__", None)
    if code is None or str(function.__module__).startswith("panelspill."):
        return None
    return hashlib.sha256(content(code).encode()).hexdigest()[:16]


def _same(old: Any, new: Any) -> bool:
    """Whether nested values agree, apart from the rounding of another machine."""
    if isinstance(old, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    both_missing = math.isnan(old) and math.isnan(new)
    return both_missing or math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-13)


class Checkpoint:
    """A folder that belongs to one experiment, made if it is new."""

    def __init__(self, folder: str | os.PathLike[str], settings: Record, code: Record) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise PanelspillError(f'checkpoint must name a folder, such as "runs", not {folder!r}.')
        self.folder = Path(folder).expanduser()
        python = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"
        manifest = {"format": FORMAT, "version": VERSION, "settings": settings}
        manifest = json.loads(json.dumps({**manifest, "python": python, "code": code}))
        if (self.folder / "experiment.json").exists():
            self._compare(self._read(self.folder / "experiment.json"), manifest)
        elif self.folder.is_file() or any(self.folder.glob("[!.]*")):
            raise PanelspillError(
                f"{self.folder} is not a checkpoint, nor an empty folder. Name a new folder."
            )
        else:
            with suppress(OSError):  # the writing names the fault
                self.folder.mkdir(parents=True, exist_ok=True)
            self._write("experiment.json", manifest)

    def _compare(self, stored: Any, manifest: Record) -> None:
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise PanelspillError(f"{self.folder} is not a checkpoint. Name a new folder.")
        if stored["version"] > VERSION:
            raise PanelspillError(
                f"The checkpoint {self.folder} has format {stored['version']}, and this panelspill "
                f"reads up to {VERSION}. Upgrade panelspill."
            )
        for name, old in stored["settings"].items():
            if old != manifest["settings"][name]:
                raise self._refusal(f"it has {name} {old}, not {manifest['settings'][name]}")
        if stored["python"] == manifest["python"]:  # bytecode changes with Python
            for name, old in stored["code"].items():
                if old != manifest["code"].get(name):
                    raise self._refusal(f"the code of the {name} has changed")

    def _refusal(self, reason: str) -> PanelspillError:
        return PanelspillError(
            f"The checkpoint {self.folder} is from a different experiment: {reason}. "
            "Restore that experiment, or name a new folder."
        )

    def check_replay(self, stored: Record, replayed: Record) -> None:
        """Refuse unless a stored replication comes out the same when it is run again."""
        for name, old in stored["outcomes"].items():
            new = replayed["outcomes"][name]
            if "failure" not in old and not _same(old["values"], new["values"]):
                now = f"fails ({new['failure']['error']})" if "failure" in new else "differs"
                raise self._refusal(
                    f"replication {stored['replication']} now {now}. Either an option, the data "
                    "or a library has changed, or some random numbers do not come from `seed`"
                )

    def _read(self, path: Path) -> Any:
        try:
            return json.loads(path.read_text(encoding="utf-8"))
        except ValueError as error:
            whole = path.name == "experiment.json"
            remedy = "Name a new folder" if whole else "Delete it, and its draws are made again"
            raise PanelspillError(f"{path} is damaged ({error}). {remedy}.") from None

    def _write(self, name: str, content: Any) -> None:
        write_files({self.folder / name: f"{json.dumps(content)}\n".encode()})

    def load(self) -> list[Record]:
        return [
            row for path in sorted(self.folder.glob("draws-*.json")) for row in self._read(path)
        ]

    def save(self, records: list[Record]) -> None:
        self._write(f"draws-{records[0]['design']}-{records[0]['replication']}.json", records)
