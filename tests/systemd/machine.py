"""A Debian folder with a real systemd as its first process, in namespaces and a network of its own."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from heartward.devices.battery.shutdown import NOTICE_S
from tests.daemon.harness import DEADLINE_S, wait_until

CHECKOUT = Path(__file__).parents[2]
TARGET = "[Unit]\nWants=systemd-journald.service dbus.service basic.target\n"
# These would reach into the kernel that is shared with the host.
MASKED = [
    *(f"systemd-{name}.service" for name in ("sysctl", "binfmt", "modules-load", "timesyncd", "random-seed")),
    *(f"systemd-{name}.service" for name in ("pstore", "remount-fs", "firstboot", "udevd", "udev-trigger")),
    *(
        f"sys-{name}.mount"
        for name in ("kernel-debug", "kernel-tracing", "kernel-config", "fs-fuse-connections")
    ),
    "proc-sys-fs-binfmt_misc.automount",
    "proc-sys-fs-binfmt_misc.mount",
    "dev-hugepages.mount",
    "systemd-journald-audit.socket",
    "modprobe@.service",
    "bluetooth.service",
]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def copy_checkout(source):
    shutil.rmtree(source, ignore_errors=True)
    for name in ("daemon", "config", "systemd", "tools"):
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Makefile", "pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, source)
    return source


class DebianFolder:
    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def keep_packages_from_starting_services(self):
        """They would start on the host."""
        self.write("usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n").chmod(0o755)


class Machine(DebianFolder):
    def __init__(self, folder):
        super().__init__(folder)
        self._group = Path(
            run("findmnt", "-nt", "cgroup2", "-o", "TARGET").split()[0], f"drill-{os.getpid()}"
        )

    def build(self):
        """Debian, a copy of the checkout, and the wheels that it needs."""
        if not (self.folder / "lib/systemd/systemd").exists():
            run(
                "debootstrap",
                "--variant=minbase",
                "--include=systemd,dbus,python3,make",
                "bookworm",
                self.folder,
            )
        self.folder.chmod(0o755)  # a temporary folder is private, and no service could read its own root
        self.keep_packages_from_starting_services()
        self.write("etc/systemd/system/drill.target", TARGET)
        for unit in MASKED:
            link = self.folder / "etc/systemd/system" / unit
            link.unlink(missing_ok=True)
            link.symlink_to("/dev/null")
        source = copy_checkout(self.folder / "src")
        assert sys.version_info[:2] == (3, 11), "the wheels have to suit Debian 12's Python"
        run(sys.executable, "-m", "pip", "wheel", "--wheel-dir", self.folder / "wheels", source, "setuptools")

    def install(self):
        """`make install`, confined to the folder."""
        env = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/wheels"}
        return run("chroot", self.folder, "make", "-C", "/src", "install", env=env)

    def wait_for_power_off(self):
        wait_until(lambda: self._unshare.poll() is not None, 2 * DEADLINE_S + NOTICE_S, "the power-off")

    def __enter__(self):
        self._group.mkdir()
        unshare = "unshare --pid --fork --kill-child --mount --net --uts --ipc --cgroup"
        script = f'echo $$ > "$1/cgroup.procs" && exec {unshare} "$2" "$3"'
        boot = Path(__file__).with_name("boot.sh")
        self._unshare = subprocess.Popen(["sh", "-c", script, "sh", self._group, boot, self.folder])
        try:
            self._init = int(wait_until(lambda: subprocess.getoutput(f"pgrep -P {self._unshare.pid}")))
            # Until then the root is still the host's, and a command would run there.
            wait_until(lambda: Path(f"/proc/{self._init}/root").samefile(self.folder), what="the new root")
            wait_until(lambda: self.succeeds("systemctl", "is-active", "drill.target"), what="systemd")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._unshare.send_signal(signal.SIGKILL)  # --kill-child takes the rest with it
        self._unshare.wait()
        wait_until(lambda: "populated 0" in (self._group / "cgroup.events").read_text())
        for folder, _, _ in os.walk(self._group, topdown=False):
            Path(folder).rmdir()

    def run(self, *command):
        return run(*self._inside(command))

    def succeeds(self, *command):
        return subprocess.run(self._inside(command), capture_output=True).returncode == 0

    def _inside(self, command):
        return [
            "nsenter",
            "-t",
            str(self._init),
            "-a",
            "env",
            "-i",
            "PATH=/usr/local/bin:/usr/bin:/bin",
            *command,
        ]
