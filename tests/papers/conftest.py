import pytest

HEAD = 'format = "vrcheck-table"\nformat_version = 1\n[[table]]\nname = "T"\n'


@pytest.fixture
def table(tmp_path):
    """Write a file of one table, from its settings and its rows, beside some code of the user's."""

    def write(settings, *rows, code=None):
        if code is not None:
            (tmp_path / "own.py").write_text(f"import numpy as np\n{code}", encoding="utf-8")
        path = tmp_path / "paper.toml"
        listed = ", ".join(f"{{ {row} }}" for row in rows)
        path.write_text(f"{HEAD}{settings}\nrow = [{listed}]\n", encoding="utf-8")
        return path

    return write
