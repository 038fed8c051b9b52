import pytest

from monitor.errors import InputError
from monitor.history.options import ReadOptions
from monitor.history.read import read_history


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads each content as a file whose name says nothing of its format."""
    folder = tmp_path_factory.mktemp("history")

    def read_contents(*contents, **options):
        paths = [folder / f"export{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(paths, ReadOptions(**options))

    return read_contents


@pytest.fixture(scope="module")
def refused(read):
    def message(*contents, **options):
        with pytest.raises(InputError) as caught:
            read(*contents, **options)
        return str(caught.value)

    return message
