"""Checks deploy/ without a container engine. scripts/check-deploy installs what this needs and runs it."""

import json
import os
import socket
import ssl
import subprocess
import tempfile
import time
import unittest
import urllib.error
import urllib.request
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent
DEPLOY = ROOT / "deploy"
BINARY = Path(os.environ["RAINCAST_BIN"]).resolve()
# The password starts with a digit, as most hexadecimal ones do.
SETTINGS = {"RAINCAST_TOKEN": "a-token-for-this-test", "NATS_PASSWORD": "4e5f00ab", "RENDER_GID": "107"}
PATH = {"PATH": f"{BINARY.parent}:{os.environ['PATH']}:/usr/sbin"}


def compose(*overrides, settings=SETTINGS):
    """The services, as Compose itself resolves them from a .env file and no flag, as in the documented upgrade."""
    files = ":".join(f"compose{name}.yaml" for name in ("", *overrides))
    # This takes the place of any .env of the user's.
    with tempfile.NamedTemporaryFile("w") as env:
        env.writelines(f"{name}={value}\n" for name, value in {**settings, "COMPOSE_FILE": files}.items())
        env.flush()
        command = ["docker-compose", "--env-file", env.name, "config"]
        done = subprocess.run(command, cwd=DEPLOY, env=PATH, capture_output=True, text=True)
    if done.returncode:
        raise ValueError(done.stderr)
    return yaml.safe_load(done.stdout)["services"]


def instruction(name):
    """The argument of the Dockerfile's last instruction of this name."""
    lines = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    return [line.split(maxsplit=1)[1] for line in lines if line.startswith(f"{name} ")][-1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(what, check):
    deadline = time.monotonic() + 90
    while not (value := check()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value


class Files(unittest.TestCase):
    def test_the_dockerfile_passes_hadolint_and_is_not_root(self):
        subprocess.run(["hadolint", "--failure-threshold", "style", DEPLOY / "Dockerfile"], check=True)
        self.assertEqual(instruction("USER"), "10001:10001")

    def test_only_the_server_is_published_and_secrets_are_required(self):
        self.assertEqual([name for name, service in compose().items() if "ports" in service], ["server"])
        for name in ("RAINCAST_TOKEN", "NATS_PASSWORD"):
            with self.assertRaisesRegex(ValueError, f"set {name}"):
                compose(settings=SETTINGS | {name: ""})

    def test_the_gpu_overrides_reach_server_and_workers(self):
        nvidia, dri = compose(".nvidia"), compose(".dri", ".tls")
        for name in ("server", "worker"):
            self.assertIn("graphics", nvidia[name]["environment"]["NVIDIA_DRIVER_CAPABILITIES"])
            self.assertIn("graphics", nvidia[name]["deploy"]["resources"]["reservations"]["devices"][0]["capabilities"])
            self.assertIn("RAINCAST_NATS", nvidia[name]["environment"])
            self.assertIn("/dev/dri", str(dri[name]["devices"]))
            self.assertEqual(dri[name]["group_add"], ["107"])

    def test_a_plain_up_keeps_the_workers_and_the_overrides(self):
        services = compose(".nvidia", ".tls", settings=SETTINGS | {"WORKER_REPLICAS": "3"})
        self.assertEqual(services["worker"]["deploy"]["replicas"], 3)
        self.assertIn("reservations", services["worker"]["deploy"]["resources"])
        proxy = services["proxy"]["networks"]["front"]["ipv4_address"]
        self.assertEqual(services["server"]["environment"]["RAINCAST_TRUSTED_PROXY"], proxy)
        self.assertEqual(services["server"]["healthcheck"]["test"][1:], json.loads(instruction("HEALTHCHECK").split("CMD")[1]))


class AsProcesses(unittest.TestCase):
    """Runs each service's own command and environment. Only addresses and folders are replaced."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.ports = {name: free_port() for name in ("server", "nats", "proxy")}

    def local(self, text, service):
        server, nats, proxy = (f"127.0.0.1:{port}" for port in self.ports.values())
        exact = {"/data": f"{self.folder}/{service}", "4222": str(self.ports["nats"])}
        within = {
            **dict.fromkeys(("0.0.0.0:8080", "127.0.0.1:8080", "server:8080"), server),
            "nats:4222": nats,
            "172.30.77.6": "127.0.0.1",
            "listen 443": f"listen {proxy}",
            "/etc/nats/raincast.conf": f"{DEPLOY}/nats.conf",
            "/etc/nginx/tls": str(self.folder),
        }
        for inside, outside in within.items():
            text = text.replace(inside, outside)
        return exact.get(text, text)

    def start(self, service, command, environment):
        command = [self.local(str(word), service) for word in command]
        environment = {name: self.local(value, service) for name, value in environment.items()}
        log = self.enterContext(tempfile.TemporaryFile("w+"))
        process = subprocess.Popen(command, env=PATH | environment, stdout=log, stderr=log)

        def stop():
            process.terminate()
            status = process.wait(timeout=60)
            log.seek(0)
            # NATS answers SIGTERM with 0 or 1, depending on its version.
            self.assertTrue(status == 0 or service == "nats", f"{service}: {log.read()}")

        self.addCleanup(stop)

    def start_proxy(self):
        key, certificate, config = (self.folder / name for name in ("privkey.pem", "fullchain.pem", "nginx.conf"))
        make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
        scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        site = self.local((DEPLOY / "nginx.conf").read_text(), "proxy")
        config.write_text(f"daemon off; pid pid; events {{}} http {{ access_log off; {scratch}\n{site} }}")
        self.start("proxy", ["nginx", "-e", "stderr", "-p", self.folder, "-c", config], {})
        return ssl.create_default_context(cafile=certificate)

    def test_a_whole_job_through_the_proxy(self):
        services = compose(".tls")
        image = dict(pair.split("=") for pair in instruction("ENV").split())
        # NATS starts last, as nothing in Compose promises that it is ready first.
        for name in ("worker", "worker", "server"):
            command = json.loads(instruction("ENTRYPOINT")) + services[name]["command"]
            self.start(name, command, image | services[name]["environment"])
        health = [self.local(word, "server") for word in json.loads(instruction("HEALTHCHECK").split("CMD")[1])]
        wait_for("word that NATS is down", lambda: b"broker" in subprocess.run(health, capture_output=True).stdout)
        self.assertNotEqual(subprocess.run(health, capture_output=True).returncode, 0)
        trust = self.start_proxy()
        self.start("nats", [*services["nats"]["command"], "--addr", "127.0.0.1"], services["nats"]["environment"])
        wait_for("health", lambda: subprocess.run(health, capture_output=True).returncode == 0)

        origin = f"https://127.0.0.1:{self.ports['proxy']}"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust))

        def ask(path, body=None, **headers):
            try:
                reply = opener.open(urllib.request.Request(origin + path, body, {"Origin": origin, **headers}), timeout=60)
            except urllib.error.HTTPError as refusal:
                reply = refusal
            except urllib.error.URLError:
                return 0, b""
            with reply:
                return reply.status, reply.read()

        wait_for("the proxy", lambda: ask("/healthz")[0] == 200)
        job = json.dumps({"map": "street", "size": "160x90", "frames": 40}).encode()
        self.assertEqual(ask("/api/jobs", job)[0], 401)
        status, body = ask("/api/jobs", job, Authorization=f"Bearer {SETTINGS['RAINCAST_TOKEN']}")
        self.assertEqual(status, 202, body)
        route = f"/api/jobs/{json.loads(body)['id']}"
        wait_for("the job", lambda: json.loads(ask(route)[1])["finished"])
        (self.folder / "film.mp4").write_bytes(ask(f"{route}/result")[1])
        probe = "ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 film.mp4"
        self.assertEqual(subprocess.check_output(probe.split(), cwd=self.folder, text=True).strip(), "40")
        names = lambda: {worker["name"].split("/")[0] for worker in json.loads(ask("/api/workers")[1])["workers"]}
        wait_for("both workers", lambda: len(names()) == 2)

        with trust.wrap_socket(socket.create_connection(("127.0.0.1", self.ports["proxy"]), 60), server_hostname="127.0.0.1") as ws:
            lines = ["GET /ws HTTP/1.1", f"Host: {origin[8:]}", f"Origin: {origin}", "Connection: upgrade", "Upgrade: websocket"]
            lines += ["Sec-WebSocket-Version: 13", f"Sec-WebSocket-Key: {'A' * 22}==", "", ""]
            ws.sendall("\r\n".join(lines).encode())
            self.assertTrue(ws.recv(1024).startswith(b"HTTP/1.1 101"))

        # NATS turns away a client without the password.
        with socket.create_connection(("127.0.0.1", self.ports["nats"]), 60) as nats, nats.makefile("rb") as replies:
            nats.sendall(b"CONNECT {}\r\n")
            self.assertIn(b"Authorization Violation", replies.read())


unittest.main()
