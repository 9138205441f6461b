import errno
import os

import pytest

from manychain.instances import require_writable, write_atomically
from manychain.problems.errors import InputError


def test_replacing_keeps_links_and_permissions(write, tmp_path):
    target, link = write("old", "target"), tmp_path / "link"
    target.chmod(0o600)
    link.symlink_to(target)
    require_writable(link)
    require_writable(tmp_path / "new")
    assert target.read_text() == "old"
    write_atomically(link, b"new")
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mode & 0o777 == 0o600
    assert set(tmp_path.iterdir()) == {target, link}


def test_a_full_disk_leaves_the_old_file(write, tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left")

    path = write("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"cannot write .*No space left"):
        write_atomically(path, b"new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_not_replaced():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically("pipe", b"result")
        assert reader.read() == b"result"


@pytest.mark.parametrize(
    ("path", "message"), [(".", "it is a folder"), ("nowhere/a.json", "no folder"), ("a" * 999, "too long")]
)
def test_unwritable_paths_are_refused_early(path, message):
    with pytest.raises(InputError, match=message):
        require_writable(path)
