"""Real traffic: a probe's process, seen from outside the lab."""

import json
import subprocess
from dataclasses import asdict

from labctl.backends.mininet import linux
from labctl.errors import LabError
from labctl.traffic.stream import Delivery, Traffic


def probe_command(traffic: Traffic, address: str, receiver: int) -> list[str]:
    """What to run in the sender. `receiver` is the pid that holds the receiving node."""
    limits = {"count": traffic.most_packets, "duration": traffic.most_seconds}
    spec = asdict(traffic) | limits | {"address": address, "receiver": receiver}
    return [*linux.python_command("labctl.backends.mininet.traffic.probe"), json.dumps(spec)]


class ProbeStream:
    def __init__(self, command: list[str], traffic: Traffic) -> None:
        pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
        process = subprocess.Popen(command, cwd="/", stdin=nothing, stdout=pipe, stderr=pipe)
        self._process, self._traffic = process, traffic
        self._delivery: Delivery | None = None
        if process.stdout and not process.stdout.readline():
            self.wait()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def wait(self, timeout: float | None = None) -> Delivery:
        if self._delivery is None:
            try:
                self._process.wait(timeout or 2 * self._traffic.seconds + 30)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.communicate()
                raise LabError("the traffic did not end in time.") from None
            assert self._process.stdout and self._process.stderr
            with self._process.stdout as output, self._process.stderr as errors:
                result, cause = output.read(), errors.read().decode(errors="replace").strip()
            if not result:
                raise LabError(f"the traffic failed: {cause or 'its lab has stopped'}.")
            self._delivery = Delivery(**json.loads(result))
        return self._delivery

    def stop(self) -> Delivery:
        self._process.terminate()
        return self.wait(30)
