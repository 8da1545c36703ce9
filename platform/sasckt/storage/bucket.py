"""A folder on an object store, which has neither locks nor, in pyarrow, conditional puts.

Closing a pyarrow stream publishes whatever it holds, even after an error. So content is uploaded
as a draft, and only a whole draft is moved to its name. Exclusion relies on a listing that shows
every finished write, which S3 guarantees. All ages are by the store's clock.
"""

import hashlib
import random
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from urllib.parse import parse_qs, quote

from pyarrow import ArrowNotImplementedError, fs

_DRAFTS = ".drafts"
_CLAIMS = ".claims"
# A claim is held for a few requests. One that is this old belongs to a dead process.
_CLAIM_SECONDS = 30.0
_SILENCE_SECONDS = 5.0
_ATTEMPTS = 3
_READ_ATTEMPTS = 50
# The options of an S3 URI that survive rebuilding its filesystem. Those of TLS, for one, may not.
_KEPT_OPTIONS = {
    "allow_bucket_creation",
    "allow_bucket_deletion",
    "endpoint_override",
    "region",
    "scheme",
}


def open_uri(uri: str) -> tuple[fs.FileSystem, str]:
    """A URI's filesystem, and the path within it."""
    filesystem, path = fs.FileSystem.from_uri(quote(uri, safe="%/:?#[]@!$&'()*+,;="))
    if filesystem.type_name == "s3" and parse_qs(uri.partition("?")[2]).keys() <= _KEPT_OPTIONS:
        # A URI cannot set these, and by default a silent server holds up each request for 100 s.
        rebuild, (options,) = filesystem.__reduce__()
        options["connect_timeout"] = options["request_timeout"] = _SILENCE_SECONDS
        options["retry_strategy"] = fs.AwsStandardS3RetryStrategy(_ATTEMPTS)
        filesystem = rebuild(options)
    return filesystem, path


class Bucket:
    def __init__(self, filesystem: fs.FileSystem, root: str) -> None:
        self._fs, self._root = filesystem, root.rstrip("/")
        # Called between a draft's upload and its move. It raises to call the write off.
        self.fence: Callable[[], None] | None = None

    def exists(self, name: str) -> bool:
        return bool(self._fs.get_file_info(self._path(name)).type != fs.FileType.NotFound)

    def names(self, within: str) -> list[str]:
        return [info.base_name for info in self._list(within)]

    def tree(self) -> list[str]:
        found = self._list("", recursive=True)
        return [info.path.removeprefix(f"{self._root}/") for info in found if info.is_file]

    def read(self, name: str) -> bytes:
        """pyarrow asks for the size and then for that range, which a newer version may outgrow.

        So the content counts only if the file is the same version before and after.
        """
        content, before = b"", None
        for _ in range(_READ_ATTEMPTS):
            with self._fs.open_input_file(self._path(name)) as file:
                if (version := (file.size(), file.metadata())) == before:
                    return content
                content, before = bytes(file.read()), version
        raise TimeoutError("it keeps changing while it is read")

    def remove(self, name: str) -> None:
        self._fs.delete_file(self._path(name))

    def replace(self, name: str, content: bytes) -> None:
        with self._scratch(f"{_DRAFTS}/", content) as draft:
            self._publish(draft, name)

    def create(self, name: str, content: bytes) -> None:
        with self._scratch(f"{_DRAFTS}/", content) as draft, self._claim(name):
            if self.exists(name):
                raise FileExistsError(name)
            self._publish(draft, name)

    def clear_drafts(self, older_than: float) -> None:
        drafts = self._list(_DRAFTS)
        now = self._now() if drafts and older_than else float("inf")
        for draft in drafts:
            if now - draft.mtime_ns / 1e9 > older_than:
                with suppress(FileNotFoundError):
                    self._fs.delete_file(draft.path)

    def age(self, name: str) -> float:
        """Seconds since a file was written; infinite if there is none."""
        now = self._now()
        written = self._fs.get_file_info(self._path(name)).mtime_ns
        return float("inf") if written is None else float(now - written / 1e9)

    def _now(self) -> float:
        with self._scratch(f"{_CLAIMS}/clock-", b"") as probe:
            return float(self._fs.get_file_info(probe).mtime_ns / 1e9)

    def _publish(self, draft: str, name: str) -> None:
        if self.fence is not None:
            self.fence()
        path = self._prepared(name)
        try:
            self._fs.move(draft, path)
        except ArrowNotImplementedError:  # Azure without a hierarchical namespace.
            self._fs.copy_file(draft, path)

    @contextmanager
    def _claim(self, name: str) -> Iterator[None]:
        """Hold a name alone: whoever sees a live rival's claim withdraws, and tries again."""
        prefix = hashlib.sha256(name.encode()).hexdigest()[:16]
        deadline = time.monotonic() + 2 * _CLAIM_SECONDS
        pause = 0.05
        while True:
            # A claim may lapse during a pause, so the last try starts after the deadline.
            last = time.monotonic() > deadline
            with self._scratch(f"{_CLAIMS}/{prefix}-", b"") as mine:
                claims = [c for c in self._list(_CLAIMS) if c.base_name.startswith(prefix)]
                made = {claim.path: claim.mtime_ns / 1e9 for claim in claims}
                now = made.pop(mine, None)
                if now is not None and all(now - t > _CLAIM_SECONDS for t in made.values()):
                    yield
                    return
            if last:
                raise TimeoutError("other writers keep claiming this name")
            pause = min(2 * pause, 2.0)
            time.sleep(random.SystemRandom().uniform(0, pause))

    @contextmanager
    def _scratch(self, prefix: str, content: bytes) -> Iterator[str]:
        """The path of a new file that lasts as long as the block."""
        path = self._prepared(prefix + uuid.uuid4().hex)
        try:
            with self._fs.open_output_stream(path, compression=None) as file:
                file.write(content)
            yield path
        finally:
            with suppress(OSError):
                self._fs.delete_file(path)

    def _prepared(self, name: str) -> str:
        path = self._path(name)
        if self._fs.type_name not in ("s3", "gcs"):  # The others have real folders.
            self._fs.create_dir(path.rpartition("/")[0])
        return path

    def _list(self, within: str, recursive: bool = False) -> list[fs.FileInfo]:
        selector = fs.FileSelector(self._path(within), allow_not_found=True, recursive=recursive)
        return list(self._fs.get_file_info(selector))

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}" if name else self._root
