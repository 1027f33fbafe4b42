import io
import re
from decimal import Decimal
from urllib.parse import quote

import jsonschema
import pytest
from python_calamine import CalamineWorkbook

from gridbill.money import rand
from gridbill.web.visits import segment
from tests.documents.samples import HOSTILE, text_of
from tests.web.site import ODD_NUMBERS, WAIT, accounts_file, client, finish, registers_file, result_of, table

PROBLEM = "application/problem+json"


def opened(api, account, tariff="scale-4"):
    rows = table(("account", "tariff", "meter", "start"), (account, f"ethekwini/{tariff}", account, "2025-07-01"))
    result_of(api, "/v1/imports/accounts", content=rows)


def read(api, meter, date, reading, revision=0):
    answer = api.post("/v1/reads", json={"meter": meter, "date": date, "reading": reading, "revision": revision})
    assert (answer.status_code, answer.json()["reads"]) == (202, 1)


def test_one_amount_is_the_same_on_the_screen_in_the_pdf_in_the_api_and_in_reports(town, api):
    [invoice] = api.get("/v1/accounts/H1/invoices").json()
    assert (invoice["subtotal"], invoice["vat"], invoice["total"]) == ("600.15", "90.02", "690.17")
    assert town.command.json("invoices", "--account", "H1") == [invoice]
    for account in ("H1", "F1"):
        [invoice] = api.get(f"/v1/accounts/{account}/invoices").json()
        total = rand(Decimal(invoice["total"]))
        for path in (f"/documents/{invoice['number']}", f"/accounts/{account}/statement"):
            assert total in api.get(path).text
            assert total in text_of(api.get(f"/v1{path}/pdf").content)
        assert api.get(f"/v1/accounts/{account}/statement").json()["balance"] == invoice["total"]
        assert api.get(f"/v1/reports/aged-debtors/json?account={account}").json()[0]["balance"] == invoice["total"]
        assert api.get(f"/v1/reports/revenue?account={account}").json()["columns"][-1]["total"] == invoice["subtotal"]
        assert total[1:] in api.get("/reports/aged-debtors").text


@pytest.mark.parametrize("number", ODD_NUMBERS)
def test_any_account_number_and_name_stays_text(api, number):
    [invoice] = api.get(f"/v1/accounts/{segment(number)}/invoices").json()
    assert (invoice["account"], invoice["name"]) == (number, number)
    home, document = f"/accounts/{segment(number)}", f"/documents/{segment(invoice['number'])}"
    assert f'href="{home}"' in api.get("/accounts", params={"search": number}).text
    tabs = ("", "/documents", "/statement", "/events", "/so-far", "/comparison")
    for path in (*(home + tab for tab in tabs), document):
        page = api.get(path)
        assert page.status_code == 200 and "<script" not in page.text
        assert number.replace("<", "&lt;").replace(">", "&gt;").replace('"', "&#34;") in page.text
    for path in (document, f"{home}/statement"):
        pdf = api.get(f"{path}/pdf")
        assert number in text_of(pdf.content)
        assert re.fullmatch(r'attachment; filename="\w[\w~+-]*\.pdf"', pdf.headers["Content-Disposition"])


def test_a_hostile_name_stays_text_in_spreadsheets_searches_and_errors(api):
    sheet = CalamineWorkbook.from_filelike(
        io.BytesIO(api.get("/reports/aged-debtors/xlsx").content)
    ).get_sheet_by_index(0)
    assert set(HOSTILE) <= {row[1] for row in sheet.to_python()}
    assert "'=1+1,'=1+1" in api.get("/reports/aged-debtors/csv").text
    job = finish(api, "/v1/imports/payments", params={"name": "../<script>"}, content=b"<script>")
    for path in ("/reports/aged-debtors", "/accounts?search=%22><script>", "/accounts/<script>x", f"/jobs/{job['id']}"):
        page = api.get(path, headers={"Accept": "text/html"})
        assert "&lt;script&gt;" in page.text and "<script" not in page.text
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "path", ["/v1/documents?type=invoice", "/v1/accounts?search=e", "/v1/tariffs?utility=ethekwini"]
)
def test_following_the_link_header_gives_each_item_once(api, path):
    whole, items, following = api.get(path).json(), [], f"{path}&limit=2"
    while following:
        page = api.get(following)
        items += page.json()
        following = page.links.get("next", {}).get("url")
    assert items == whole and len(whole) > 2


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("GET", "/v1/accounts/nobody/invoices", None, 404, "no account nobody"),
        ("GET", "/v1/accounts/%00%FF*.>", None, 404, "no account"),
        ("GET", "/v1/accounts?limit=0", None, 400, "limit"),
        ("GET", "/v1/accounts?cursor=x", None, 400, "cursor"),
        ("GET", "/v1/tariffs?cursor=-1", None, 400, "cursor"),
        ("GET", "/v1/accounts/F1/load?start=9999-12-30&end=9999-12-31", None, 400, "2199"),
        ("GET", "/v1/accounts/F1/comparison?start=2025-08-01&end=2025-07-01", None, 400, "days"),
        ("GET", "/v1/jobs/*", None, 404, "no job"),
        ("GET", "/v1/reports/vat/exe", None, 400, "exe"),
        ("GET", "/v1/nothing", None, 404, ""),
        ("PUT", "/v1/runs", None, 405, ""),
        ("POST", "/v1/runs", b"{", 400, ""),
        ("POST", "/v1/runs", b"", 400, ""),
        ("POST", "/v1/runs", b'{"date": "\xff"}', 400, ""),
        pytest.param("POST", "/v1/runs", b"[" * 100_000, 400, "nested", id="too deep"),
        ("POST", "/v1/runs", b'{"date": "2025-02-30"}', 400, "date"),
        ("POST", "/v1/runs", b'{"date": "2025-08-08", "account": "F1"}', 400, "account"),
        ("POST", "/v1/runs", b'{"date": "2025-08-08", "accounts": []}', 400, "empty"),
        pytest.param("POST", "/v1/runs", b" " * (2**20 + 1), 413, "", id="too large"),
        ("POST", "/v1/accounts/P1/sales", b'{"amount": "NaN", "date": "2025-07-02", "reference": "x"}', 400, "amount"),
        ("POST", "/v1/accounts/H1/events", b'{"date": "2025-07-02", "event": "moved"}', 400, "moved"),
        ("POST", "/v1/imports/reads?stamp=end", b"x", 400, "stamp"),
        ("POST", "/v1/books", b"\xff", 400, "UTF-8"),
        ("POST", "/v1/queries", b'{"query": "DROP TABLE accounts"}', 400, "SELECT"),
        ("POST", "/v1/reads", b"[1", 400, ""),
        ("POST", "/v1/tokens", b'{"name": "gridbill_token", "role": "viewer"}', 400, "kept"),
    ],
)
def test_a_mistake_is_a_problem_that_names_it(api, method, path, body, status, words):
    answer = api.request(method, path, content=body)
    assert (answer.status_code, answer.headers["Content-Type"]) == (status, PROBLEM)
    assert answer.json()["status"] == status and words in answer.json()["detail"]


def test_a_form_that_is_not_utf_8_is_bad_input(api):
    form = b'--x\r\nContent-Disposition: form-data; name="kind"\r\n\r\n\xff\r\n--x--\r\n'
    for path in ("/upload", "/sign-in"):
        assert (
            api.post(path, content=form, headers={"Content-Type": "multipart/form-data; boundary=x"}).status_code == 400
        )


def test_a_bad_file_fails_its_job_by_line_and_records_nothing(api):
    rows = table(
        ("account", "date", "amount", "reference"), ("H1", "2025-08-09", "10", "a"), ("H1", "2025-02-31", "1", "b")
    )
    job = finish(api, "/v1/imports/payments?name=bank.csv", content=rows)
    assert (job["state"], job["problem"]["status"]) == ("failed", 400) and "bank.csv, line 3" in job["problem"][
        "detail"
    ]
    assert api.get("/v1/accounts/H1").json()["balance"] == "690.17"


def test_a_key_gets_its_first_answer_and_belongs_to_one_request(api):
    opened(api, "K1", "scale-8")
    key, run = {"Idempotency-Key": "one", "Prefer": "wait=60"}, {"date": "2025-07-09", "accounts": ["K1"]}
    assert api.post("/v1/runs", json={}, headers=key).status_code == 400
    first, again = (api.post("/v1/runs", json=run, headers=key) for _ in range(2))
    assert (again.content, again.headers["Location"]) == (first.content, first.headers["Location"])
    assert again.headers["Idempotent-Replayed"] == "true"
    assert [each["date"] for each in api.get("/v1/runs").json()].count("2025-07-09") == 1
    assert api.post("/v1/runs", json=run | {"date": "2025-07-10"}, headers=key).status_code == 422
    assert api.post("/v1/rebills", json=run, headers=key).status_code == 422


def test_a_commit_issues_what_was_previewed_or_nothing(api):
    opened(api, "R1")
    read(api, "R1", "2025-07-01", 0)
    read(api, "R1", "2025-08-01", 200)
    wanted = {"date": "2025-08-08", "accounts": ["R1"]}
    assert result_of(api, "/v1/runs", json=wanted)["total"] == "754.29"
    read(api, "R1", "2025-08-01", 100, revision=1)
    stale = result_of(api, "/v1/rebill-previews", json=wanted)
    read(api, "R1", "2025-08-01", 183, revision=2)
    assert finish(api, "/v1/rebills", json=wanted | {"expect": stale["digest"]})["problem"]["status"] == 409
    assert len(api.get("/v1/accounts/R1/invoices").json()) == 1

    job = finish(api, "/v1/rebill-previews", json=wanted)
    assert (job["result"]["gaining"]["total"], job["result"]["losing"]["accounts"]) == ("-64.12", 0)
    run = result_of(api, "/v1/rebills", json=wanted | {"expect": job["result"]["digest"]})["run"]
    assert api.get(f"/v1/documents?run={run}").json() == api.get(f"/v1/jobs/{job['id']}/documents").json()


def test_a_fact_records_the_token_that_sent_it(town, api):
    opened(api, "S1")
    token = api.post("/v1/tokens", json={"name": "counter 3", "role": "clerk"}).json()["token"]
    with client(town.address, token) as clerk:
        clerk.post(
            "/v1/accounts/S1/events", json={"date": "2025-07-02", "event": "details_changed", "value": "name=Shop"}
        )
    senders = [(each["event"], each["sender"]) for each in api.get("/v1/accounts/S1/events").json()]
    assert senders == [("details_changed", "counter 3"), ("opened", "GRIDBILL_TOKEN")]
    assert api.delete(f"/v1/tokens/{quote('counter 3')}").status_code == 204


def test_a_dead_letter_can_be_mended_or_dropped(api):
    good = {"meter": "D1", "date": "2025-07-01", "reading": 5}
    rejected = api.post("/v1/reads", json=[good, good | {"reading": "x"}, good | {"date": "x"}]).json()["rejected"]
    mended, dropped = (f"/v1/dead-letters/{each['dead_letter']}" for each in rejected)
    assert rejected[0]["dead_letter"] in api.get("/dead-letters").text
    assert api.post(f"{mended}/resend").status_code == 400
    assert api.post(f"{mended}/resend", json=good).json()["reads"] == 1
    assert api.delete(dropped).status_code == 204
    assert [api.get(path).status_code for path in (mended, dropped)] == [404, 404]


def test_a_backup_restores_with_its_documents_and_tokens(api, gridbill):
    api.post("/v1/tokens", json={"name": "backed up", "role": "meter"})
    (gridbill.folder / "saved").write_bytes(api.get("/v1/backup").content)
    gridbill("restore", "saved")
    assert "backed up" in [token["name"] for token in gridbill.json("tokens", "list")]
    assert gridbill.json("invoices", "--account", "F1") == api.get("/v1/accounts/F1/invoices").json()


def test_the_store_verifies_and_rebuilds(api):
    verdict = result_of(api, "/v1/verifications")
    assert verdict["checked"] >= 10 and not verdict["differences"]
    before = api.get("/v1/reports/journal").json()
    result_of(api, "/v1/rebuilds")
    assert api.get("/v1/reports/journal").json() == before


def test_answers_fit_the_openapi_description(api):
    description = api.get("/openapi.json").json()
    assert not [path for path in description["paths"] if not re.match("/v1/|/healthz|/readyz|/metrics", path)]
    assert "IntervalMessage" in str(description["paths"]["/v1/reads"]["post"]["requestBody"])
    references = set(re.findall(r"'\$ref': '#/components/schemas/([^']+)'", str(description)))
    assert references <= description["components"]["schemas"].keys()
    account = [f"/v1/accounts/{{account}}{tail}" for tail in ("", "/invoices", "/statement", "/events", "/comparison")]
    for path in (*account, "/v1/overview", "/v1/runs", "/v1/tariffs", "/v1/tariffs/{utility}/{code}"):
        schema = description["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        answer = api.get(path.format(account="F1", utility="ethekwini", code="itou")).json()
        jsonschema.validate(answer, schema | {"components": description["components"]})


def test_the_console_compares_tariffs_in_a_job_and_shows_the_apis_amounts(api):
    def finished(**dates):
        page = api.post("/accounts/F1/comparison", data=dates).headers["Location"]
        api.get(f"/v1/jobs/{re.search('job=([0-9a-f]+)', page)[1]}", headers=WAIT)
        return page

    assert "Tariffs by cost" not in api.get("/accounts/F1/comparison").text
    page, ranked = finished(), api.get("/v1/accounts/F1/comparison").json()["ranked"]
    assert ranked and all(rand(Decimal(one["total"])) in api.get(page).text for one in ranked)
    assert api.get(page.replace("/F1/", "/H1/")).status_code == 404
    assert "at most 1,100 days" in api.get(finished(start="2020-01-01", end="2025-08-01")).text


def test_imports_and_rebuilds_count_their_steps(api):
    accounts = finish(api, "/v1/imports/accounts", content=accounts_file())
    assert accounts["done"] == accounts["total"] == accounts["result"]["repeated"] > 0
    for job in (finish(api, "/v1/imports/reads", content=registers_file()), finish(api, "/v1/rebuilds")):
        assert job["done"] == job["total"] > 0


def test_every_tariff_and_report_has_a_page(api):
    paths = [f"/tariffs/{tariff['id']}" for tariff in api.get("/v1/tariffs").json()]
    paths += [f"/reports/{report['name']}" for report in api.get("/v1/reports").json()]
    assert len(paths) > 50 and not [path for path in paths if api.get(path).status_code != 200]
