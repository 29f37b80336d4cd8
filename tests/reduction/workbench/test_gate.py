"""Who is let in, and to which files."""

import http.client
import os
import socket
from urllib.parse import quote, urlsplit

import psutil
import pytest
from browser import served
from studies import PLATE, write_study

from instruments import InputError
from reduction.workbench.workspace import Workspace

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    outside = tmp_path_factory.mktemp("lab")
    (outside / "mine").mkdir()
    for folder in (outside, outside / "mine"):
        PLATE.sweep().noisy().write(folder / "plate.csv")
        write_study(folder)
    with served(outside / "mine") as address:
        yield urlsplit(address), outside


def ask(address, path, **headers):
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    reply = connection.getresponse()
    connection.close()
    return reply


def test_only_requests_with_the_key_from_here_are_let_in(server):
    address, _ = server
    key, wrong = address.path, f"{address.path[:-2]}./"
    assert address.hostname == "127.0.0.1"
    assert len(key) > 32
    for page, headers, status in (("", {}, 200), ("static/js/bokeh.min.js", {}, 200), ("ws", SOCKET, 101)):
        assert ask(address, key + page, Origin=f"http://{address.netloc}", **headers).status == status
        assert {ask(address, start + page, **headers).status for start in ("/", wrong, f"/x{key}")} == {403}
        assert ask(address, key + page, Host=f"lab.example:{address.port}", **headers).status == 403
        for origin in ("http://lab.example", "null", "http://127.0.0.1:1"):
            assert ask(address, key + page, Origin=origin, **headers).status == 403
    assert "default-src 'self'" in ask(address, key).headers["Content-Security-Policy"]


def test_it_listens_on_loopback_alone(server):
    sockets = [found for child in psutil.Process().children() for found in child.net_connections()]
    assert {found.laddr.ip for found in sockets if found.laddr.port == server[0].port} == {"127.0.0.1"}


def test_no_report_is_made_outside_the_folder(server):
    address, outside = server
    for name in ("../study.toml", "..\\study.toml", str(outside / "study.toml")):
        assert ask(address, f"{address.path}report?file={quote(name)}").status == 400
    assert not (outside / "results").exists()


@pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege on Windows")
def test_a_link_leads_nowhere_outside(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "other.csv").write_text("1,2\n", encoding="ascii")
    (tmp_path / "mine/link.csv").symlink_to(tmp_path / "other.csv")
    (tmp_path / "mine/up").symlink_to(tmp_path)
    workspace = Workspace(tmp_path / "mine")
    assert workspace.logs() == []
    for name in ("link.csv", "up/other.csv", r"\\server\share\x.csv", "C:x.csv"):
        with pytest.raises(InputError, match="outside the folder"):
            workspace.inside(name)


def test_a_missing_file_and_a_port_in_use_are_named(heatrig):
    assert heatrig("open", "nothing.csv")[::2] == (2, "error: nothing.csv: there is no such file or folder.\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, errors = heatrig("open", "--port", taken.getsockname()[1])
    assert status == 2
    assert "cannot be used" in errors
