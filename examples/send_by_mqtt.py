"""Send reads by MQTT: python send_by_mqtt.py mqtt://127.0.0.1:1883 < reads.jsonl

Each line of the input is one message. GRIDBILL_METER_PASSWORD holds the meters' password. Needs paho-mqtt.
"""

import itertools
import json
import os
import sys
import threading
import uuid
from urllib.parse import urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gridbill_contracts import subjects


def main(url: str) -> None:
    client = Client(CallbackAPIVersion.VERSION2, client_id=f"example-{uuid.uuid4().hex}")
    client.username_pw_set("mqtt-meter", os.environ["GRIDBILL_METER_PASSWORD"])
    # A message's own wait_for_publish would raise if the connection happened to be down when it was queued.
    acknowledgements = threading.Semaphore(0)
    client.on_publish = lambda *_: acknowledgements.release()
    client.connect(urlsplit(url).hostname or "127.0.0.1", urlsplit(url).port or 1883)
    client.loop_start()  # it reconnects, and sends again whatever was not acknowledged
    messages = filter(str.strip, sys.stdin)
    while window := list(itertools.islice(messages, 200)):
        # At QoS 1 the acknowledgement follows the write to disk. QoS 0 promises nothing.
        for line in window:
            client.publish(f"gridbill/meter/{subjects.token(json.loads(line)['meter'])}", line, qos=1)
        if not all(acknowledgements.acquire(timeout=60) for _ in window):
            sys.exit("gridbill did not take the reads")
    client.disconnect()


if __name__ == "__main__":
    main(sys.argv[1])
