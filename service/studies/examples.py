"""Writes an example without touching a user's files."""

import os
import shutil
import tempfile
from pathlib import Path

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.tasks.kinds import all_examples


def example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Write an example's study.yaml and its inputs into the folder, and return the study's path."""
    examples = all_examples()
    target = Path(folder)
    if name not in examples:
        raise HeatsweepError(f'there is no example "{name}"; {suggest(name, examples, most=30)}')
    with tempfile.TemporaryDirectory() as draft:
        examples[name].write(Path(draft))
        files = {file: target / file.name for file in sorted(Path(draft).iterdir())}
        try:
            changed = [
                new.name for file, new in files.items() if new.exists() and new.read_bytes() != file.read_bytes()
            ]
            if changed:
                raise HeatsweepError(f"{target} holds another {', '.join(changed)} already; choose a new folder")
            target.mkdir(parents=True, exist_ok=True)
            for file, new in files.items():
                shutil.copyfile(file, new)
        except OSError as error:
            raise HeatsweepError(f"the example cannot be written to {target}: {error.strerror}") from None
    return target / "study.yaml"
