"""Times a server over loopback: python benchmarks/serving.py STORE [RUN], with a pricing run in that store.

Each client asks for the district's Ψ at new random prices and a random regulation as soon as it has its last answer.
"""

import http.client
import json
import os
import random
import re
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

CLIENTS = 8
REQUESTS = 500
GROUP_BY = "SELECT building, regulation, count(*) AS n, avg(cost_eur), max(gap) FROM responses GROUP BY ALL"


class Client:
    def __init__(self, port: int, run: str) -> None:
        self.connection, self.run = http.client.HTTPConnection("127.0.0.1", port), run

    def ask(self, route: str, body: dict | None = None) -> tuple[float, int, bytes]:
        """Seconds, status and content."""
        content, started = body and json.dumps(body).encode(), time.perf_counter()
        self.connection.request("POST" if body else "GET", f"/v1/runs/{self.run}/{route}", content)
        response = self.connection.getresponse()
        answer = response.read()
        return time.perf_counter() - started, response.status, answer


def cpu_seconds(server: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in (server, *server.children()))


def measure(server: psutil.Process, port: int, run: str) -> None:
    first = Client(port, run)
    district = json.loads(first.ask("district")[2])
    regulations = [row["regulation"] for row in district["regulations"]]

    def question(chance: random.Random, regulation: int) -> dict:
        prices = {it["name"]: chance.uniform(it["levels"][0], it["levels"][-1]) for it in district["prices"]}
        return {"prices": prices, "regulation": regulation}

    def keep_asking(seed: int) -> list[tuple[float, int, bytes]]:
        client, chance = Client(port, run), random.Random(seed)
        return [client.ask("psi", question(chance, chance.choice(regulations))) for _ in range(REQUESTS)]

    cold = max(first.ask("psi", question(random.Random(0), regulation))[0] for regulation in regulations)
    print(f"Ψ for {len(district['buildings'])} buildings; the first answer reads their surfaces in {cold:.2f} s")
    for clients in (1, CLIENTS):
        before = cpu_seconds(server)
        with ThreadPoolExecutor(clients) as threads:
            answers = [answer for own in threads.map(keep_asking, range(clients)) for answer in own]
        cpu_ms = 1000 * (cpu_seconds(server) - before) / len(answers)
        shares = statistics.quantiles([1000 * answer[0] for answer in answers], n=100)
        errors = sum(status != 200 or not json.loads(content)["cost_eur"] for _, status, content in answers)
        print(
            f"  {clients} at once: median {shares[49]:.1f} ms, p95 {shares[94]:.1f} ms, p99 {shares[98]:.1f} ms; "
            f"{errors} errors in {len(answers):,}; {cpu_ms:.2f} ms of CPU each"
        )

    client, before = Client(port, run), cpu_seconds(server)
    answers = [client.ask("query", {"sql": GROUP_BY}) for _ in range(10)]
    seconds, rows = [answer[0] for answer in answers], sum(row["n"] for row in json.loads(answers[-1][2]))
    print(
        f"GROUP BY over {rows:,} responses: first {seconds[0]:.2f} s, median {statistics.median(seconds):.2f} s, "
        f"slowest {max(seconds):.2f} s; {(cpu_seconds(server) - before) / len(answers):.2f} s of CPU each"
    )


def main(store: str, run: str = "latest") -> None:
    command = [sys.executable, "-m", "heatsweep", "serve", "--port", "0", "--store", store]
    environment = os.environ | {"HEATSWEEP_TOKEN": "", "HEATSWEEP_READ_TOKEN": ""}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            line = server.stderr.readline()
            port = re.search(r"127\.0\.0\.1:(\d+)", line) or sys.exit(line)
            measure(psutil.Process(server.pid), int(port[1]), run)
        finally:
            server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
