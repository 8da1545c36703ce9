"""Ask the head a question through the Jobs API alone. `on_head` is the other end."""

import base64
import json
import logging
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from sasckt.errors import ClusterError
from sasckt_cluster import on_head
from sasckt_cluster.bundle import Bundle
from sasckt_cluster.jobs_api import JobsApi, RayJob

_log = logging.getLogger("sasckt")

_START_SECONDS = 120.0
_RUN_SECONDS = 3600.0
_COMMAND = 'exec "$(command -v python3 || echo python)" on_head.py'


class HeadClient:
    def __init__(self, api: JobsApi) -> None:
        self._api = api
        self._read: list[str] = []

    def run(self, action: str, **arguments: Any) -> tuple[dict[str, Any], bytes]:
        """The answer of a function of `on_head`, and the bytes that it sent."""
        api, job_id = self._api, f"{on_head.REQUEST}{uuid.uuid4().hex[:12]}"
        request = {"action": action, "arguments": arguments, "read": self._read[-1:]}
        bundle = Bundle()
        bundle.add("on_head.py", Path(on_head.__file__))
        bundle.put("request.json", json.dumps(request).encode())
        api.start(job_id, _COMMAND, {"working_dir": api.upload(bundle.zipped())}, {})
        try:
            job = self._finished(job_id)
            lines = api.logs(job_id).splitlines()
        except BaseException:
            with suppress(ClusterError):
                api.stop(job_id)
            raise
        if not self._read:
            self._delete_requests(before=(job.started or 0) - on_head.LEFTOVER_SECONDS)
        self._read.append(job_id)
        answers = _marked(lines, on_head.ANSWER)
        if not answers:
            raise ClusterError(f"The head at {api.address} could not run Python: {job.message}")
        try:
            answer = json.loads(answers[-1])
            data = b"".join(map(base64.b64decode, _marked(lines, on_head.DATA)))
        except ValueError:
            raise ClusterError(f"The answer of {api.address} was garbled. Try again.") from None
        if "error" in answer:
            raise ClusterError(
                f"The head at {api.address} cannot use its disk: {answer['error']}\n"
                "Free some space there, or set the job's `out` to a folder that it may write, "
                'as in "file:///data/runs/wing".'
            )
        return answer, data

    def _delete_requests(self, before: float) -> None:
        """Only old ones: a job that is deleted as it ends comes back in Ray's list as failed."""
        with suppress(ClusterError):
            for job in self._api.jobs():
                if job.id.startswith(on_head.REQUEST) and job.ended and job.ended < before:
                    self._api.delete(job.id)

    def _finished(self, job_id: str) -> RayJob:
        job = wait(self._api, job_id, ("pending",), _START_SECONDS, "the head to start a job")
        if job.state == "running":
            job = wait(self._api, job_id, ("running",), _RUN_SECONDS, "the head to pack files")
        if job.live:
            raise ClusterError(
                f"The head at {self._api.address} took a job, but left it {job.state} for too "
                "long. Check its health with `ray status`."
            )
        return job


def wait(api: JobsApi, job_id: str, states: tuple[str, ...], seconds: float, what: str) -> RayJob:
    """The job, once it has left `states` or time is up. A long wait is announced."""
    start, announced = time.monotonic(), False
    while (job := api.job(job_id)).state in states:
        waited = time.monotonic() - start
        if waited > seconds:
            break
        if waited > 10 and not announced:
            _log.warning("Waiting up to %.0f s for %s.", seconds, what)
            announced = True
        time.sleep(min(2.0, 0.2 + waited / 20))
    return job


def _marked(lines: list[str], mark: str) -> list[str]:
    return [line.removeprefix(mark) for line in lines if line.startswith(mark)]
