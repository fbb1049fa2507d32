"""Executes a notebook: one JSON request on standard input, JSON events on standard output.

The end of standard input means that odecal was interrupted or has died, and stops the kernel.
"""

import json
import os
import re
import signal
import sys
import threading
from typing import Any, NoReturn

import nbformat
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError


def emit(**event: object) -> None:
    print(json.dumps(event), flush=True)


def hide(value: Any, folders: dict[str, str]) -> Any:
    """Replaces the folders' paths in all the text under value."""
    if isinstance(value, dict):
        return {key: hide(item, folders) for key, item in value.items()}
    if isinstance(value, list):
        return [hide(item, folders) for item in value]
    if isinstance(value, str):
        for path in sorted(folders, key=len, reverse=True):
            # The guards keep longer paths and base64 data whole.
            value = re.sub(rf"(?<![\w+/]){re.escape(path)}(?![\w+=-])", folders[path], value)
    return value


def execute(request: dict[str, Any], manager: AsyncKernelManager) -> None:
    notebook = nbformat.reads(request["notebook"], as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
            cell.metadata.pop("execution", None)
    metadata = dict(notebook.metadata)
    client = NotebookClient(
        notebook,
        km=manager,
        timeout_func=lambda cell: request["timeout"],
        record_timing=False,
        coalesce_streams=True,
        raise_on_iopub_timeout=True,
        iopub_timeout=60,
        startup_timeout=120,
        on_cell_execute=lambda cell, cell_index: emit(started=cell_index),
    )
    failure = ""
    try:
        client.execute()
    except CellExecutionError:
        failure = "error"
    except CellTimeoutError:
        failure = "timeout"
    except DeadKernelError:
        failure = "died"
    notebook.metadata = metadata  # without the kernel's versions
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # An erased progress bar is an empty output, and is there only if the cell was slow.
            shown = [o for o in cell.outputs if "data" not in o or any(o.data.values())]
            cell.outputs = nbformat.from_dict(hide(shown, request["hide"] or {}))
    emit(notebook=nbformat.writes(notebook) + "\n", failure=failure)


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    manager = AsyncKernelManager(kernel_name="gonb")
    run_sync(manager.start_kernel)(cwd=request["dir"], stdout=sys.stderr, extra_arguments=["--raw_error"])
    assert isinstance(manager.provisioner, LocalProvisioner) and manager.provisioner.process
    kernel = manager.provisioner.process

    def stop(status: int) -> NoReturn:
        try:
            os.killpg(kernel.pid, signal.SIGKILL)  # the kernel leads a group: compilers and cells
        except OSError:
            pass
        kernel.wait()
        os._exit(status)

    def watch() -> None:
        while os.read(0, 1):
            pass
        stop(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        execute(request, manager)
    except BaseException as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        stop(1)
    stop(0)


main()
