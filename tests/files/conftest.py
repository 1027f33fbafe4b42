import pytest


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Write a file, under a name that would trouble a query or a glob."""
    path = tmp_path_factory.mktemp("files") / "it's [a] *.csv"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
