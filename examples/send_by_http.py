"""Send reads by HTTP: python send_by_http.py http://127.0.0.1:8000 < reads.jsonl

Each line of the input is one message. GRIDBILL_TOKEN holds a token that may send reads.
"""

import itertools
import json
import os
import sys
import time
import urllib.error
import urllib.request


def send(url: str, lines: list[str]) -> None:
    headers = {"Authorization": f"Bearer {os.environ['GRIDBILL_TOKEN']}", "Content-Type": "application/json"}
    request = urllib.request.Request(f"{url}/v1/reads", f"[{','.join(lines)}]".encode(), headers)
    for _ in range(10):
        try:
            with urllib.request.urlopen(request, timeout=60) as response:
                for rejected in json.load(response)["rejected"]:
                    print(f"dead letter {rejected['dead_letter']}: {rejected['reason']}", file=sys.stderr)
                return
        except urllib.error.HTTPError as error:
            if error.code not in (429, 503):
                sys.exit(error.read().decode())
            time.sleep(int(error.headers.get("Retry-After", 5)))  # sending the same reads again is always safe
    sys.exit("gridbill is still busy")


if __name__ == "__main__":
    messages = filter(str.strip, sys.stdin)
    while batch := list(itertools.islice(messages, 1000)):
        send(sys.argv[1], batch)
