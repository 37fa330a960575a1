"""Runs the Dockerfile's own steps, and then the demo, without Docker.

python -m benchmarks.cluster.image

A Debian root from debootstrap, with Debian's Python, stands in for the base image. It needs root,
debootstrap and access to Debian's and Python's packages. The demo runs as nobody, with no network.
"""

import argparse
import os
import shlex
import shutil
import ssl
import subprocess
import tempfile
from pathlib import Path

PROJECT = Path(__file__).parents[2]
_CERTIFICATES = "/etc/host-certificates.crt"
_LAUNCHER = "ssh -V && rsync -V && python -c 'import s3fs, ray.autoscaler._private.aws.config'"
_DEMO = "qfaray demo --out run && qfaray status run && qfaray hits run | head -n 5"


def instructions():
    """The Dockerfile, as pairs of an instruction and its argument."""
    lines = (PROJECT / "deploy" / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    return [line.split(maxsplit=1) for line in lines if line and not line.startswith("#")]


class Image:
    def __init__(self, root, suite):
        self.root, self.folder = root, "/"
        self.environment = {"PATH": "/opt/python/bin:/usr/sbin:/usr/bin", "HOME": "/root"}
        if not (root / "usr").exists():
            include = "--include=python3,python3-venv,ca-certificates"
            subprocess.run(["debootstrap", "--variant=minbase", include, suite, root], check=True)
        # The root reaches the registries as this machine does.
        for name in ("/etc/hosts", "/etc/resolv.conf"):
            shutil.copy(name, self.inside(name))
        trusted = os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile
        shutil.copy(trusted, self.inside(_CERTIFICATES))
        self.environment["PIP_CERT"] = _CERTIFICATES
        self.run("python3 -m venv /opt/python")

    def inside(self, path):
        return self.root / path.lstrip("/")

    def follow(self, instruction, argument):
        words = shlex.split(argument)
        if instruction == "RUN":
            self.run(argument)
        elif instruction == "COPY":
            self._copy([PROJECT / source for source in words[:-1]], self.inside(words[-1]))
        elif instruction == "ENV":
            self.environment |= dict(word.split("=", 1) for word in words)
        elif instruction == "WORKDIR":
            self.folder = argument
            self.inside(argument).mkdir(exist_ok=True)
        elif instruction not in ("FROM", "CMD"):
            raise NotImplementedError(instruction)

    def _copy(self, sources, target):
        target.mkdir(parents=True, exist_ok=True)
        for source in sources:
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy(source, target)

    def run(self, script, *, as_container=False):
        """In mount and process namespaces of its own, so that nothing outlives the step."""
        setup = """mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"
            mount -t tmpfs tmpfs "$0/dev/shm"; """
        apart, user, environment = [], "", self.environment
        if as_container:  # as `docker run --user` leaves it: an id with no name and no home
            setup += "ip link set lo up; "
            apart, user, environment = ["--net"], "--userspec=4321:0", environment | {"HOME": "/"}
        command = ["unshare", "--mount", "--pid", "--fork", "--kill-child", *apart]
        command += ["sh", "-ec", f'{setup} exec chroot {user} "$0" "$@"', self.root]
        command += ["env", "-C", self.folder, "sh", "-c", script]
        subprocess.run(command, env=environment, check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="bookworm", help="the release of Debian")
    parser.add_argument("--root", type=Path, help="a root to make or use, and keep")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        image = Image(arguments.root or Path(scratch, "root"), arguments.suite)
        for instruction, argument in instructions():
            print(instruction, argument, flush=True)
            image.follow(instruction, argument)
        image.run(f"({_LAUNCHER}) >/dev/null && rm -rf run && chown 4321 .")
        image.run(_DEMO, as_container=True)
    print("The Dockerfile's steps and the demo have run.")


if __name__ == "__main__":
    main()
