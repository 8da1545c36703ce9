import subprocess
import time

from sasckt_cluster.reaper import reaper


def test_a_child_that_a_daemon_starts_later_is_ended_too():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["sh", "-c", "read _; sleep 120 & echo $!; wait"], **pipes) as daemon:
        with reaper([daemon.pid]):
            time.sleep(1)  # The reaper has then most likely taken its first look.
            print(file=daemon.stdin, flush=True)
            assert daemon.stdout.readline()
        assert daemon.communicate(timeout=60)[0] == ""  # The pipe closes once both have gone.
