"""Whether the files behind stored results are still what they were."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from instruments.messages import InputError

RESULTS_FORMAT = 1


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_studies(path: Path) -> list[dict[str, Any]]:
    try:
        results = json.loads(path.read_bytes())
        if results["format"] > RESULTS_FORMAT:
            raise InputError(f"{path}: is of format {results['format']}, from a later heatrig. Upgrade heatrig.")
        return [{"name": str(s["name"]), "text": s["text"], "sha256": dict(s["sha256"])} for s in results["studies"]]
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Name the folder that `heatrig reduce` wrote.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: is not a results.json that heatrig wrote, or it is damaged.") from None


def find_study(stored: dict[str, Any], results: Path, named: Sequence[Path]) -> Path | None:
    """Results hold no absolute path, so that they are the same bytes anywhere. The study is looked for near them."""
    name, digest = next(iter(stored["sha256"].items()))
    near = [results, *results.resolve().parents[:2], Path()]
    candidates = [path / name if path.is_dir() else path for path in named]
    candidates = candidates or [path for folder in near for path in (folder / name, *sorted(folder.glob(f"*/{name}")))]

    def likeness(path: Path) -> tuple[int, bool]:
        return sum((path.parent / file).is_file() for file in stored["sha256"]), sha256(path) == digest

    best = max(filter(Path.is_file, candidates), key=likeness, default=None)
    # Another study of the same name, with none of the logs, is not it.
    return best if best and (named or likeness(best) > (1, False)) else None


def changes(stored: dict[str, Any], study: Path) -> Iterator[tuple[str, str]]:
    """Each file, and `same`, `changed`, `missing`, or `new` for a log that a pattern has come to match."""
    from reduction.study.load import load_study

    seen = set()
    for i, (name, digest) in enumerate(stored["sha256"].items()):
        path = study.parent / name if i else study
        seen.add(path.resolve())
        yield name, "missing" if not path.is_file() else "same" if sha256(path) == digest else "changed"
    try:
        logs = [log for run in load_study(study).runs for log in run.logs]
    except InputError:
        return  # it has changed, as was said above
    yield from ((log.name, "new") for log in logs if log.is_file() and log.resolve() not in seen)
