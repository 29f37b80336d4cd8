"""The study on disk, which an editor may change at any moment, and the way back from each save."""

import codecs
import os
import shutil
from pathlib import Path

from instruments.messages import InputError
from reduction.study.load import read_bytes


class ChangedMeanwhile(InputError):
    """The file is no longer what the page showed."""


class StudyFile:
    """Each write names the bytes that it means to replace, and is refused if the file holds any others."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # What the file would go back or forward to. Both hold only while it is as it was last written.
        self._past: list[bytes] = []
        self._future: list[bytes] = []
        self._written: bytes | None = None

    def create(self, text: str) -> None:
        """Raises `FileExistsError` if something has taken the name."""
        with self.path.open("xb") as file:
            file.write(text.encode())

    def save(self, content: bytes, over: bytes) -> None:
        """It can be undone, until someone else changes the file."""
        past = self._past if over == self._written else []
        self._write(content, over)
        self._past, self._future = [*past, over], []

    def can_undo(self, seen: bytes) -> bool:
        """Whether these are the bytes of a save."""
        return bool(self._past) and seen == self._written

    def can_redo(self, seen: bytes) -> bool:
        """Whether these are the bytes that an undo left."""
        return bool(self._future) and seen == self._written

    def undo(self, seen: bytes) -> None:
        """To the very bytes that were there."""
        if self.can_undo(seen):
            self._write(self._past[-1], seen)
            self._past, self._future = self._past[:-1], [*self._future, seen]

    def redo(self, seen: bytes) -> None:
        """What was last undone."""
        if self.can_redo(seen):
            self._write(self._future[-1], seen)
            self._past, self._future = [*self._past, seen], self._future[:-1]

    def _write(self, content: bytes, over: bytes) -> None:
        path = self.path.resolve()
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            path.open("r+b").close()  # a file that is read-only could still be replaced
            draft.write_bytes(content)
            shutil.copymode(path, draft)
            # As late as can be, so that an editor's save has no time to slip in.
            if read_bytes(path) != over:
                raise ChangedMeanwhile(f"{self.path.name} was changed elsewhere first, so this change was not made.")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        self._written = content


def encoded_like(text: str, original: bytes) -> bytes:
    """As UTF-8, with the file's own line ends. One that had a mark, or another encoding, gets the mark."""
    if b"\r\n" in original.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    is_plain = original.decode(errors="replace").encode() == original and not original.startswith(codecs.BOM_UTF8)
    return text.encode("utf-8" if is_plain else "utf-8-sig")
