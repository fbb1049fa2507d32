"""Runs JupyterLab until standard input ends, which means that odecal was interrupted or has died."""

import os
import signal
import threading

from jupyterlab.labapp import main


def watch() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)  # Jupyter then stops its kernels


threading.Thread(target=watch, daemon=True).start()
main()
