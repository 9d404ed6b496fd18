"""docker-compose.yml without Docker: its commands and health checks, as processes on loopback."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.jobs import PATIENCE_S, eventually, free_port

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]

VARIABLE = re.compile(r"\$\{(\w+):([-?])(.*?)\}")
HOST = re.compile(r"(?<=[@/=])(postgres|dask-scheduler|0\.0\.0\.0)\b")
PORT = re.compile(r"(?<=[:=])\d{4}\b")
LOGIN = "/var/lib/frametie-login"


class Stack(ExitStack):
    """Only hosts, interfaces, ports and folders differ from the file. `variables` are .env's."""

    def __init__(self, folder, postgres_programs, variables):
        super().__init__()
        self.folder, self.variables = folder, variables
        self.ports, self.processes = {}, {}
        self.path = f"{Path(sys.executable).parent}:{postgres_programs}:{os.defpath}"

    def port(self, in_container):
        return self.ports.setdefault(in_container, free_port())

    def local(self, text):
        text = PORT.sub(lambda port: str(self.port(int(port[0]))), HOST.sub("127.0.0.1", text))
        text = text.replace(LOGIN, str(self.folder))
        return VARIABLE.sub(self._value, text.replace("=eth0", "=lo"))

    def _value(self, match):
        name, kind, otherwise = match.groups()
        assert self.variables.get(name) or kind == "-", otherwise
        return self.variables.get(name) or otherwise

    def environment(self, name):
        image = {"PATH": self.path, "HOME": str(self.folder), "FRAMETIE_OFFLINE": "1"}
        image["PYTHONPATH"] = str(ROOT)  # this checkout, whichever is installed
        given = SERVICES[name]["environment"]
        return image | {key: self.local(value) for key, value in given.items()}

    def run(self, name, *command):
        """As `docker compose exec`."""
        return subprocess.run(
            list(map(self.local, command)),
            env=self.environment(name),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )

    def is_healthy(self, name):
        kind, *words = SERVICES[name]["healthcheck"]["test"]
        shell = {"CMD": [], "CMD-SHELL": ["sh", "-c"]}[kind]
        return self.run(name, *shell, *words).returncode == 0

    def up(self, name):
        """Start a service after those that it depends on, and wait until it is healthy or done."""
        if name in self.processes:
            return
        service = SERVICES[name]
        for needed in service.get("depends_on", {}):
            self.up(needed)
        options = {"env": self.environment(name), "cwd": self.folder}
        if name == "postgres":
            options = self._as_the_postgres_image(options["env"])
        process = subprocess.Popen(list(map(self.local, service["command"])), **options)
        self.processes[name] = process
        self.callback(self.stop, name)
        if "healthcheck" in service:
            eventually(lambda: process.poll() is not None or self.is_healthy(name))
            assert process.poll() is None, f"{name} has stopped"
        else:
            assert process.wait(PATIENCE_S) == 0

    def stop(self, name):
        """As `docker compose stop`. Returns the exit status."""
        self.processes[name].terminate()
        return self.processes[name].wait(PATIENCE_S)

    def _as_the_postgres_image(self, environment):
        """Do what the image's entry point does, and return the options to run the server with."""
        data = self.folder / "database"
        options = {"env": environment | {"PGDATA": str(data)}, "cwd": "/"}
        data.mkdir()
        if os.geteuid() == 0:
            options["user"] = "nobody"
            self.folder.chmod(0o711)
            subprocess.run(["chown", "nobody", data], check=True)

        def run(*command, typed):
            subprocess.run(command, input=typed, text=True, check=True, **options)

        password = self.folder / "password"
        password.write_text(environment["POSTGRES_PASSWORD"], "utf-8")
        password.chmod(0o644)
        owner = [f"--username={environment['POSTGRES_USER']}", f"--pwfile={password}"]
        run("initdb", *owner, "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync", typed="")
        with (data / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = '127.0.0.1'\nport = {self.port(5432)}\n")
            settings.write("unix_socket_directories = ''\n")
        create = f"CREATE DATABASE {environment['POSTGRES_DB']}\n"
        run("postgres", "--single", "postgres", typed=create)
        return options
