import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from manychain.folders import cache_folder
from manychain.instances import COLLECTIONS, DownloadError, download, downloads, load
from manychain.problems.errors import InputError

FILES = {"one.dat": b"1\n2\n3\n", "two.dat": b"1\n4\n5\n"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path.rpartition("/")[2])
        self.send_response(404 if content is None else 200)
        self.end_headers()
        self.wfile.write(content or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(isolated, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = dict(FILES), []
        monkeypatch.setenv("MANYCHAIN_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def two_files(monkeypatch):
    pinned = [
        downloads.PinnedFile("qaplib", f"sets/{name}", len(content), hashlib.sha256(content).hexdigest())
        for name, content in FILES.items()
    ]
    monkeypatch.setattr(downloads, "pinned_files", lambda: pinned)


@pytest.mark.parametrize("collection", COLLECTIONS)
def test_checksums_fit_the_public_files(server, data, collection):
    server.files = {p.name: p.read_bytes() for p in (data / collection).iterdir() if p.suffix != ".csv"}
    assert {path.name: path.read_bytes() for path in download(collection).iterdir()} == server.files


def test_only_missing_or_damaged_files_are_fetched(server, two_files):
    calls = []
    folder = download("qaplib", on_file=lambda *call: calls.append(call))
    assert calls == [("one.dat", 1, 2), ("two.dat", 2, 2)]
    (folder / "two.dat").write_text("damaged")
    server.asked.clear()
    download("qaplib")
    assert server.asked == [
        "/fredizzimo/keyboardlayout/2efe3ddaf9b3af66e8974c30ae2518ce56dd1dcb/sets/two.dat"
    ]
    assert load("two").cost([0]) == 20


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "404"), (b"1\n4\n6\n", "SHA-256"), (b"1\n4", "SHA-256"), (b"1\n4\n5\n6", "SHA-256")],
)
def test_a_bad_answer_is_not_saved(server, two_files, content, message):
    server.files["two.dat"] = content
    with pytest.raises(DownloadError, match=rf"two\.dat.*{message}"):
        download("qaplib")
    assert [path.name for path in (cache_folder() / "qaplib").iterdir()] == ["one.dat"]


def test_a_silent_server(monkeypatch):
    monkeypatch.setattr(downloads, "_TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(DownloadError, match="timed out"):
        download("qaplib", base_url=f"http://127.0.0.1:{silent.getsockname()[1]}")


def test_an_unusable_cache(server, two_files, write):
    write("a file in the folder's place", cache_folder())
    with pytest.raises(DownloadError, match="MANYCHAIN_CACHE"):
        download("qaplib")


def test_bad_arguments(server):
    with pytest.raises(InputError, match="choose from qaplib, mqap, tsplib"):
        download("qap")
    with pytest.raises(InputError, match="must begin with http"):
        download("qaplib", base_url="mirror")
    assert not server.asked
