"""An arm64 Debian folder whose programs run under qemu-user.

qemu is registered in a user namespace of its own (Linux 6.7 or later), so nothing changes on the host.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.systemd.machine import DebianFolder, run

PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
# What Raspberry Pi OS Lite has before the installer runs, as far as the installer cares.
BASE_PACKAGES = "python3,make,systemd,ca-certificates"
# The Zero 2 W's core. qemu's default is far slower, and numpy 2.5 multiplies matrices wrongly on it.
CPU = "cortex-a53"
SOURCE_ONLY = ("gpsd-py3",)
GLIBCS = ("2014", *(f"_2_{minor}" for minor in range(17, 37)))  # up to Debian 12's
REGISTER = r"""
read -r _
exec unshare --mount --pid --fork --kill-child --mount-proc sh -euc '
    mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
    printf %s "$0" >/proc/sys/fs/binfmt_misc/register
    exec "$@"' "$@"
"""
ENTER = """
for device in null zero full random urandom; do
    [ -e "$0/dev/$device" ] || touch "$0/dev/$device"
    mount --bind "/dev/$device" "$0/dev/$device"
done
mount -t proc proc "$0/proc"
exec chroot "$0" "$@"
"""


class Qemu:
    def __init__(self, folder):
        self._program = folder / "usr/bin/qemu-aarch64-static"
        if not self._program.exists():  # unpacked, because installing it would register it on the host
            folder.mkdir(parents=True, exist_ok=True)
            run("apt-get", "download", "qemu-user-static", cwd=folder)
            run("dpkg-deb", "--extract", *folder.glob("*.deb"), folder)
        rule = (folder / "usr/lib/binfmt.d/qemu-aarch64.conf").read_text().strip().split(":")
        self._rule = ":".join([*rule[:6], str(self._program), "F"])

    def run(self, *command, env=None):
        """The exit code, and all that it printed."""
        words = ["unshare", "--user", "sh", "-c", f"echo{REGISTER}", "sh", self._rule, *map(str, command)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        env = {**(env or os.environ), "QEMU_CPU": CPU}
        with subprocess.Popen(words, text=True, env=env, **pipes) as process:
            assert process.stdout.readline() == "\n", "this needs user namespaces"
            for ids in ("uid_map", "gid_map"):
                Path(f"/proc/{process.pid}/{ids}").write_text("0 0 65536")
            output, _ = process.communicate("\n")
        return process.returncode, output


class Root(DebianFolder):
    def __init__(self, qemu, folder):
        super().__init__(folder)
        self.qemu = qemu

    def bootstrap(self, suite):
        shutil.rmtree(self.folder, ignore_errors=True)
        code, output = self.qemu.run(
            *("mmdebstrap", "--mode=root", "--skip=check/qemu", "--architectures=arm64", "--variant=apt"),
            *(f"--include={BASE_PACKAGES}", "--dpkgopt=force-unsafe-io", suite, self.folder),
        )
        assert code == 0, output[-3000:]
        self.keep_packages_from_starting_services()

    def copy_to(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        run("cp", "--archive", "--reflink=auto", self.folder, folder)
        return Root(self.qemu, folder)

    def install(self):
        """`make install` in /src. The host's pip fetches the arm64 wheels, which is slow under qemu."""
        wheels, python = self.folder / "wheels", (self.folder / "usr/bin/python3").readlink().name
        needed = tomllib.loads((self.folder / "src/pyproject.toml").read_text())["project"]["dependencies"]
        pip = (sys.executable, "-m", "pip")
        run(*pip, "wheel", "--no-deps", "--wheel-dir", wheels, *SOURCE_ONLY)
        run(
            *(*pip, "download", "--dest", wheels, "--find-links", wheels, "--only-binary=:all:"),
            *(f"--platform=manylinux{glibc}_aarch64" for glibc in GLIBCS),
            *(f"--python-version={python.removeprefix('python')}", "setuptools", *needed),
        )
        return self.run("make", "-C", "/src", "install")

    def attempt(self, *command):
        for name in ("etc/resolv.conf", "etc/hosts"):  # apt finds its mirror as the host's does
            self.write(name, Path("/", name).read_text())
        env = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
        env |= {"PATH": PATH, "LANG": "C.UTF-8", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/wheels"}
        env["PIP_COMPILE"] = "0"  # every library's byte code would take longer than all the rest
        return self.qemu.run("sh", "-euc", ENTER, self.folder, *command, env=env)

    def run(self, *command):
        code, output = self.attempt(*command)
        assert code == 0, f"{command} failed:\n{output[-4000:]}"
        return output
