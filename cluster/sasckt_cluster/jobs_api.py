"""Ray's Jobs API over HTTP. Ray's own client waits without limit, and filters what it uploads."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from sasckt.errors import ClusterError, InputError
from sasckt.storage.files import shown

_OLDEST_RAY = (2, 55)
_CONNECT_SECONDS = 10.0
_ANSWER_SECONDS = 60.0
_TOKEN_CURE = (
    "Run `ray get-auth-token` on the head node, and put the token in RAY_AUTH_TOKEN or in "
    "~/.ray/auth_token here."
)
_ADDRESS_CURE = "Give the address of the head's dashboard, such as http://127.0.0.1:8265."


@dataclass(frozen=True)
class RayJob:
    """One entry in the cluster's list of jobs. Times are seconds since the epoch."""

    id: str
    state: str  # pending, running, stopped, succeeded or failed
    message: str
    metadata: Mapping[str, str]
    started: float | None
    ended: float | None

    @property
    def live(self) -> bool:
        return self.state in ("pending", "running")


class JobsApi:
    """A cluster that answers, accepts our token and is new enough."""

    def __init__(self, address: str) -> None:
        self._url = _url(address)
        self.address = shown(self._url)
        self._token, self._token_origin = _find_token()
        self._check_version()

    def jobs(self) -> list[RayJob]:
        return [_job(job) for job in self._json("GET", "jobs/") if job.get("submission_id")]

    def job(self, job_id: str) -> RayJob:
        return _job(self._json("GET", f"jobs/{job_id}"))

    def logs(self, job_id: str) -> str:
        return str(self._json("GET", f"jobs/{job_id}/logs")["logs"])

    def upload(self, archive: bytes) -> str:
        """Store a zip file in the cluster, and return its URI for a runtime environment."""
        name = f"_ray_pkg_{hashlib.sha256(archive).hexdigest()[:32]}.zip"
        # Asking also keeps Ray from dropping the file before its job starts.
        if self._request("GET", f"packages/gcs/{name}").status_code != 200:
            self._checked(self._request("PUT", f"packages/gcs/{name}", data=archive))
        return f"gcs://{name}"

    def start(
        self, job_id: str, command: str, runtime_env: Mapping[str, Any], metadata: Mapping[str, str]
    ) -> bool:
        """Start a shell command on the head. False if the cluster already has a job of that id."""
        job = {"entrypoint": command, "runtime_env": runtime_env, "metadata": metadata}
        response = self._request("POST", "jobs/", json={"submission_id": job_id, **job})
        if not response.ok and f"{job_id} already exists" in response.text:
            return False
        self._checked(response)
        return True

    def stop(self, job_id: str) -> None:
        self._json("POST", f"jobs/{job_id}/stop")

    def delete(self, job_id: str) -> None:
        self._json("DELETE", f"jobs/{job_id}")

    def _check_version(self) -> None:
        response = self._request("GET", "version", patience=_CONNECT_SECONDS)
        try:
            version = response.json()["ray_version"]
            release = tuple(map(int, re.findall(r"\d+", version)[:2]))
        except (ValueError, KeyError, TypeError):
            raise ClusterError(
                f"{self.address} answers (HTTP {response.status_code}), but not as Ray's Jobs "
                f"API. {_ADDRESS_CURE}"
            ) from None
        if release < _OLDEST_RAY:
            raise ClusterError(
                f"The cluster at {self.address} runs Ray {version}, and sasckt needs version "
                f"{'.'.join(map(str, _OLDEST_RAY))} or later. Upgrade Ray on all its nodes."
            )

    def _json(self, method: str, path: str) -> Any:
        try:
            return self._checked(self._request(method, path)).json()
        except ValueError:
            raise ClusterError(f"{self.address} gave an unreadable answer. Try again.") from None

    def _checked(self, response: requests.Response) -> requests.Response:
        if not response.ok:
            reason = (response.text.strip().splitlines() or [response.reason])[-1][:500]
            raise ClusterError(
                f"The cluster at {self.address} answered HTTP {response.status_code}: {reason}"
            )
        return response

    def _request(
        self, method: str, path: str, patience: float = _ANSWER_SECONDS, **content: Any
    ) -> requests.Response:
        # The first time-out also bounds the sending of a body, which a slow line draws out.
        to_send = _CONNECT_SECONDS + len(content.get("data", b"")) / 100_000
        try:
            response = requests.request(
                method,
                f"{self._url}/api/{path}",
                auth=self._sign if self._token else None,
                timeout=(to_send, patience),
                **content,
            )
        except requests.RequestException as error:
            raise ClusterError(
                f"The cluster at {self.address} cannot be reached: {_cause(error)}. "
                f"Check that it is up, and any tunnel to it. {_ADDRESS_CURE}"
            ) from None
        if response.status_code == 401 and self._token:
            self._token = None  # A cluster that uses no token turns away requests that carry one.
            return self._request(method, path, patience, **content)
        if response.status_code in (401, 403):
            problem = "needs a token, and none was found"
            if self._token_origin:
                problem = f"refused the token in {self._token_origin}"
            raise ClusterError(f"The cluster at {self.address} {problem}. {_TOKEN_CURE}")
        return response

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request


def _url(address: str) -> str:
    url = address.strip() if "://" in address else f"http://{address.strip()}"
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or address in ("auto", "local"):
        raise InputError(f"address: {shown(address)!r} is not an HTTP address. {_ADDRESS_CURE}")
    return url.partition("#")[0].rstrip("/")  # A browser shows the dashboard as .../#/overview.


def _find_token() -> tuple[str | None, str | None]:
    """The token, from the places where Ray looks for it, and which of them held it."""
    token, origin = os.environ.get("RAY_AUTH_TOKEN", "").strip(), "RAY_AUTH_TOKEN"
    if not token:
        chosen = os.environ.get("RAY_AUTH_TOKEN_PATH")
        origin = os.path.expanduser(chosen or "~/.ray/auth_token")  # noqa: PTH111
        try:
            token = Path(origin).read_text("utf-8-sig", errors="replace").strip()
        except OSError as error:
            if chosen or not isinstance(error, FileNotFoundError):
                raise ClusterError(
                    f"The token file {origin} cannot be read: {error.strerror}. {_TOKEN_CURE}"
                ) from None
    if token and not re.fullmatch(r"[!-~]+", token):
        raise ClusterError(f"{origin} holds other text than a token. {_TOKEN_CURE}")
    return (token, origin) if token else (None, None)


def _cause(error: BaseException) -> str:
    if isinstance(error, requests.Timeout):
        return "it did not answer in time"
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return str(error.strerror or error) if isinstance(error, OSError) else "it does not speak HTTP"


def _job(entry: Mapping[str, Any]) -> RayJob:
    started, ended = (entry.get(key) and entry[key] / 1000 for key in ("start_time", "end_time"))
    state, message = entry["status"].lower(), entry.get("message") or ""
    return RayJob(
        entry["submission_id"], state, message, entry.get("metadata") or {}, started, ended
    )
