"""A running `gridbill up`, used over HTTP, and the generated files that fill it."""

import contextlib
import csv
import datetime as dt
import io
import re
import signal

import httpx

from tests.documents.samples import HOSTILE

TOKEN = "the-administrators-token"
SUPPLIER = {f"GRIDBILL_SUPPLIER_{name}": "Example" for name in ("NAME", "ADDRESS", "VAT_NUMBER")}
ODD_NUMBERS = [*HOSTILE, "12/34 5.6", "..", "50%2F?#"]
WAIT = {"Prefer": "wait=60"}


@contextlib.contextmanager
def serving(command, **variables):
    """Yield the address and the process, and see that it stops cleanly."""
    with command.up(**variables) as process:
        found = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
        assert found, process.communicate()[1]
        yield found[0], process
        process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=60)[1]
        assert (process.returncode, "Traceback" in errors) == (0, False), errors


def client(address, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False, **options)


def signed_in(address, token):
    """Return a browser's session, and the value that its forms carry."""
    browser = client(address)
    browser.headers["Accept"] = "text/html"
    assert browser.post("/sign-in", data={"token": token}).status_code == 303
    return browser, re.search(r'name="csrf" value="(\w+)"', browser.get("/reports").text)[1]


def finish(api, path, **options):
    """Start a job, and return it once it has ended."""
    answer = api.post(path, headers=WAIT, **options)
    assert answer.is_success, answer.text
    job = answer.json()
    while job["state"] == "running":
        job = api.get(answer.headers["Location"], headers=WAIT).json()
    return job


def result_of(api, path, **options):
    job = finish(api, path, **options)
    assert job["state"] == "succeeded", job["problem"]
    return job["result"]


def table(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def accounts_file():
    return table(
        ("account", "name", "address", "tariff", "meter", "start", "nmd_kva", "voltage"),
        ("F1", "Example Foundry", "1 Factory Road", "ethekwini/itou", "MF1", "2025-07-01", "200", "11000"),
        ("H1", "Household 1", "1 Example Road", "ethekwini/scale-4", "MH1", "2025-07-01", "", ""),
        ("P1", "Household 2", "2 Example Road", "ethekwini/scale-8", "MP1", "2025-07-01", "", ""),
        *((name, name, name, "ethekwini/scale-4", name, "2025-07-01", "", "") for name in ODD_NUMBERS),
    )


def intervals_file(highest_kwh=90):
    """July at 50 kWh a half hour, but for Tuesday the 15th at 09:30."""
    starts = (dt.datetime(2025, 7, 1) + dt.timedelta(minutes=30 * place) for place in range(31 * 48))
    rows = (("MF1", at, highest_kwh if at == dt.datetime(2025, 7, 15, 9, 30) else 50, 0) for at in starts)
    return table(("meter", "start", "kwh", "kvarh"), *rows)


def registers_file():
    reads = (("2025-07-01", 1000), ("2025-08-01", 1183))
    return table(("meter", "date", "reading"), *((meter, *read) for meter in ("MH1", *ODD_NUMBERS) for read in reads))


def fill(api):
    result_of(api, "/v1/imports/accounts", content=accounts_file())
    result_of(api, "/v1/imports/reads", content=intervals_file())
    result_of(api, "/v1/imports/reads", content=registers_file())
    assert api.post(
        "/v1/accounts/P1/sales", json={"amount": "100", "date": "2025-07-02", "reference": "T/1"}
    ).is_success
    return result_of(api, "/v1/runs", json={"date": "2025-08-08"})
