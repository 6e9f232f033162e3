from pathlib import Path

import pytest

import jaxcap as jc


@pytest.fixture
def cases():
    """The folder of small made-up files."""
    return Path(__file__).parents[1] / "fixtures" / "cases"


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read_content(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jc.read(path, **options)

    return read_content


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def message(content, name="data.csv", **options):
        with pytest.raises(jc.InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value)
        return str(caught.value)

    return message
