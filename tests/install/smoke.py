"""Has an installed binary record, check and serve, in a folder far from the checkout.

Usage: smoke.py BINARY
"""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

PROGRAM = """\
#include <pthread.h>
int counter;
void *work(void *unused) { counter++; return unused; }
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, work, 0);
    counter--;
    return pthread_join(thread, 0);
}
"""
TIMEOUT_SECONDS = 300


def send(server: IO[bytes], **message: object) -> None:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    server.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    server.flush()


def receive(server: IO[bytes]) -> str:
    length = int(server.readline().split(b":")[1])
    while server.readline().strip():
        pass
    return server.read(length).decode()


def serve(binary: str, folder: Path) -> None:
    environment = {"XDG_CACHE_HOME": str(folder / "cache")}
    pipe = subprocess.PIPE
    with subprocess.Popen([binary, "lsp"], stdin=pipe, stdout=pipe, env=environment) as server:
        assert server.stdin and server.stdout
        start = {"rootUri": folder.as_uri(), "capabilities": {}}
        send(server.stdin, id=1, method="initialize", params=start)
        receive(server.stdout)
        send(server.stdin, method="initialized", params={})
        while "Data race on counter" not in receive(server.stdout):
            pass
        send(server.stdin, method="exit")


def main(binary: str, folder: Path) -> None:
    (folder / "app.c").write_text(PROGRAM)
    (folder / "racelens.toml").write_text('record = "racelens build -- gcc app.c -o app && ./app"')
    subprocess.run([binary, "record"], cwd=folder, check=True)
    command = [binary, "check", "--format", "json"]
    check = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False)
    [race] = json.loads(check.stdout)["races"]
    lines = sorted(access["line"] for access in race["accesses"])
    assert (check.returncode, race["variable"], lines) == (1, "counter", [3, 7]), race
    serve(binary, folder)
    print(f"{binary} records, checks and serves")


if __name__ == "__main__":
    signal.alarm(TIMEOUT_SECONDS)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
