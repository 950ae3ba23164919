"""What a private Ray starts in place of Python: python -SI fork_client.py FOLDER ARGUMENTS...

It has `fork_server.py` run the script, and stands in for that process until it ends. It imports next to nothing.
"""

import _socket
import marshal
import os
import sys


def main(folder: str, arguments: list[str]) -> None:
    script = arguments[1:] if arguments[:1] == ["-u"] else arguments
    name = os.path.basename(script[0]) if script else ""  # noqa: PTH119
    # A worker with an environment of its own goes through Ray's setup script, which starts Python anew.
    server = (
        "workers" if name == "default_worker.py" else "services" * (name in ("agent.py", "main.py", "log_monitor.py"))
    )
    handles = [int(each) for each in os.listdir("/proc/self/fd") if os.path.exists(f"/proc/self/fd/{each}")]  # noqa: PTH110, PTH208
    connection = _socket.socket(_socket.AF_UNIX)
    if not server or connection.connect_ex(f"{folder}/{server}"):
        os.execv(sys.executable, [sys.executable, *arguments])
    request = marshal.dumps((script, dict(os.environ), os.getcwd(), handles))  # noqa: PTH109
    rights = b"".join(each.to_bytes(4, sys.byteorder) for each in handles)
    connection.sendmsg([len(request).to_bytes(4)], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, rights)])
    connection.sendall(request)
    connection.recv(1)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
