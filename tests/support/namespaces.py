"""Hosts on a network of their own, made of Linux network namespaces. Nothing leaves it."""

import contextlib
import shutil
import subprocess
import sys

import pytest

BROADCAST = "192.0.2.255"


class Host:
    """A namespace that lasts as long as a process that waits in it, so that none is left behind."""

    def __init__(self, address=None):
        self.address = address
        self._keeper = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.made = bool(self._keeper.stdout.readline())
        self.pid = self._keeper.pid
        self.prefix = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]

    def run(self, *command, text=None):
        done = subprocess.run([*self.prefix, *command], input=text, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def ip(self, *commands):
        self.run("ip", "-batch", "-", text="\n".join(commands) + "\n")

    def python(self, code):
        return self.run(sys.executable, "-c", code)

    def lose(self, share=0.0, deaf_to=()):
        """Drop that share of the IP packets that come, and all from those hosts. Needs nftables."""
        rules = [f"ip saddr {host.address}" for host in deaf_to]
        rules += [f"numgen random mod 100 <= {round(100 * share) - 1}"] * (share > 0)
        script = ["add table ip loss", "flush table ip loss"]
        script += ["add chain ip loss heard { type filter hook input priority 0; }"]
        script += [f"add rule ip loss heard {rule} drop" for rule in rules]
        self.run("nft", "-f", "-", text="\n".join(script) + "\n")

    def close(self):
        self._keeper.communicate()


@contextlib.contextmanager
def network(count, *tools):
    """So many hosts on one bridge. Without `tools`, or the right to make them, the test skips."""
    if missing := [tool for tool in ("unshare", "nsenter", "ip", *tools) if not shutil.which(tool)]:
        pytest.skip(f"needs {missing[0]}")
    with contextlib.ExitStack() as stack:
        bridge = stack.enter_context(contextlib.closing(Host()))
        if not bridge.made:
            pytest.skip("may not make network namespaces")
        bridge.ip("link add lan up type bridge")
        hosts = []
        for k in range(count):
            host = stack.enter_context(contextlib.closing(Host(f"192.0.2.{k + 1}")))
            bridge.ip(
                f"link add port{k} type veth peer name radio netns {host.pid}",
                f"link set port{k} master lan up",
            )
            host.ip(
                f"address add {host.address}/24 broadcast + dev radio",
                "link set radio up",
                "link set lo up",
            )
            hosts.append(host)
        yield hosts
