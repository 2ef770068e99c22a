"""The folder of one `headrace up`, and how other commands find it."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from headrace.errors import InputError


def _registry() -> Path:
    return platformdirs.user_state_path("headrace") / "running"


class DataDir:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._lock_file = self.path / "lock"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder. The system frees the lock however the process ends."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = self._lock_file.open("w")
        except OSError as error:
            raise InputError(f"Cannot write to {self.path}: {error.strerror}.") from error
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another Headrace is running on {self.path}.") from None
            link = _registry() / hashlib.sha256(bytes(self.path)).hexdigest()[:16]
            with suppress(OSError):  # with no home folder, other commands need --data-dir
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(self.path)
            try:
                yield
            finally:
                with suppress(OSError):
                    link.unlink()

    def is_running(self) -> bool:
        try:
            with self._lock_file.open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def read(self, name: str) -> Any:
        """A JSON file of ours, or None."""
        path = self.path / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else None

    def write(self, name: str, content: Any) -> None:
        write_private(self.path / f"{name}.json", json.dumps(content))

    def service_environment(self) -> dict[str, str]:
        environment: dict[str, str] | None = self.read("environment")
        if environment is None:
            raise InputError(f"The service in {self.path} is still starting.")
        return environment


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step, readable by its owner alone."""
    draft = path.with_name(f"{path.name}.draft")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def running_data_dirs() -> list[DataDir]:
    return [found for link in sorted(_registry().glob("*")) if (found := DataDir(link)).is_running()]
