import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a study of these keys with its model.py and other files, and gives its folder."""

    def write(keys, model="", files=None):
        folder = tmp_path / "study"
        texts = {"study.yaml": "kind: custom\n" + textwrap.dedent(keys), "model.py": model, **(files or {})}
        for name, text in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(textwrap.dedent(text))
        return folder

    return write
