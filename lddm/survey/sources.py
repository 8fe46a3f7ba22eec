"""The files that a scan's result rests on, and whether the scanner has finished with them."""

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from lddm.core import record
from lddm.core.atomic import write_text
from lddm.core.errors import InputError
from lddm.io.formats import files_read
from lddm.io.picture import Selection
from lddm.survey.commands import read_options
from lddm.survey.settings import MAY_BE_FILES, as_arguments

Stamps = dict[str, list[int]]
_KNOWN = Path(".dvc", "tmp", "scan-hashes.json")


def files_of(scan: Path, options: Mapping[str, Any] | None = None) -> tuple[list[Path], bool]:
    """Those that its reader names, and True; or where it cannot be opened, a guess and False."""
    with suppress(InputError):
        selection = Selection() if options is None else read_options(options).selection
        found = {Path(os.path.normpath(file)) for file in files_read(scan, selection)}
        return sorted(found | {scan} if scan.is_file() else found), True
    return _under(scan), False


def option_files(options: Mapping[str, Any]) -> list[Path]:
    names = (options[key] for key in MAY_BE_FILES if isinstance(options.get(key), str))
    return [file for name in names if os.path.exists(name) for file in files_of(Path(name))[0]]  # noqa: PTH110


def stamps(files: Iterable[Path | str]) -> Stamps:
    """No program can set the last of a file's three, so a change to it always shows."""
    found = {}
    for file in files:
        with suppress(OSError):
            status = Path(file).stat()
            found[str(file)] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return found


class Known:
    """What earlier updates on this machine found, so that an unchanged scan is not opened."""

    def __init__(self) -> None:
        self._files: dict[str, Any] = {}
        self._hashes: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._files, self._hashes = json.loads(_KNOWN.read_bytes())

    def files(self, scan: Path, options: Mapping[str, Any]) -> list[Path]:
        arguments, then, files = self._files.get(str(scan), (None, {}, []))
        if arguments != as_arguments(options) or stamps([*_under(scan), *files]) != then:
            found, is_sure = files_of(scan, options)
            files = [*map(str, found)]
            if is_sure:
                self._files[str(scan)] = (
                    as_arguments(options),
                    stamps([*_under(scan), *files]),
                    files,
                )
        return [*map(Path, files)]

    def has(self, file: Path) -> bool:
        return self._hashes.get(str(file), [()])[0] == stamps([file]).get(str(file))

    def hash(self, file: Path) -> str:
        if not self.has(file):
            self._hashes[str(file)] = stamps([file]).get(str(file)), record.hash_file(file)
        return str(self._hashes[str(file)][1])

    def save(self) -> None:
        with suppress(OSError):
            write_text(_KNOWN, json.dumps([self._files, self._hashes]))


def unfinished(scans: Mapping[str, list[Path]], seconds: float) -> set[str]:
    """Those that change while they are watched, or that a program here has open for writing."""
    if not scans:
        return set()
    before = {name: stamps(files) for name, files in scans.items()}
    newest = max((stamp[1] for each in before.values() for stamp in each.values()), default=0)
    time.sleep(min(max(newest / 1e9 + seconds - time.time(), 0), seconds))
    written = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            # macOS does not tell how a file is open, so there a reader holds a scan back too.
            written |= {f.path for f in process.open_files() if getattr(f, "mode", "w") != "r"}
    return {
        name
        for name, files in scans.items()
        if stamps(files) != before[name]
        or not before[name]
        or written & {os.path.realpath(k) for k in files}
    }


def _under(scan: Path) -> list[Path]:
    return sorted(filter(Path.is_file, scan.rglob("*"))) if scan.is_dir() else [scan]
