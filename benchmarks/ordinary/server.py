"""Keeps one `riesz serve` running, so that a draw does not pay for the start of MPI."""

import contextlib
import json
import os
import select
import subprocess
from pathlib import Path

from .problem import Json

ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # or several jobs would share the first cores
}


class Server:
    def __init__(self, program: Path, ranks: int, patience: float) -> None:
        """A request that takes more than `patience` seconds is given up."""
        launcher = [os.environ.get("RIESZ_MPIEXEC", "mpiexec"), "-n", str(ranks)]
        self.command = [*(launcher if ranks > 1 else []), str(program), "serve", "--kernels", "tcc"]
        self.patience = patience
        self.process: subprocess.Popen[str] | None = None

    def solve(self, form: Path, changes: Json) -> Json:
        """The report. After a crash or a hang it holds only an error, and a new server follows."""
        self.process = self.process or subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env={**ENVIRONMENT, **os.environ},
        )
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps({"form": str(form), "set": changes}), file=requests, flush=True)
        if not select.select([replies], [], [], self.patience)[0]:
            self.process.terminate()
            self.close()
            return {"error": {"message": f"no reply in {self.patience:g} s"}}
        if line := replies.readline():
            report: Json = json.loads(line)
            return report
        return {"error": {"message": f"the server ended with status {self.close()}"}}

    def close(self) -> int | None:
        process, self.process = self.process, None
        if process is None:
            return None
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
        return process.wait()
