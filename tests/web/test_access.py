import re

import pytest

from gridbill.web.app import make_litestar
from tests.web.site import TOKEN, client, finish, signed_in

EVERYONE = {None, "meter", "viewer", "clerk", "administrator"}
VIEWERS = {"viewer", "clerk", "administrator"}
CLERKS = {"clerk", "administrator"}
ADMINISTRATORS = {"administrator"}

# Any other GET is for viewers, and any other method for administrators.
EXCEPTIONS = {
    "GET /healthz": EVERYONE,
    "GET /readyz": EVERYONE,
    "POST /sign-in": EVERYONE,
    "POST /v1/reads": {"meter", *CLERKS},
    **dict.fromkeys(["POST /sign-out", "POST /v1/queries", "POST /v1/book-checks"], VIEWERS),
    "POST /accounts/{account}/comparison": VIEWERS,
    **dict.fromkeys(["GET /v1/backup", "GET /v1/tokens"], ADMINISTRATORS),
    **dict.fromkeys(["GET /upload", "POST /upload", "GET /rebill", "POST /v1/imports/{kind}"], CLERKS),
    **dict.fromkeys(["POST /v1/dead-letters/{letter}/resend", "DELETE /v1/dead-letters/{letter}"], CLERKS),
    "POST /v1/proposal-acceptances": CLERKS,
    **{
        f"POST {prefix}{path}": CLERKS
        for prefix in ("", "/v1")
        for path in ("/runs", "/rebill-previews", "/accounts/{account}/events", "/accounts/{account}/sales")
    },
}
ROUTES = [(method, route.path_format or "/") for route in make_litestar(None).routes for method in route.methods]
QUERIES = {"load": "start=2025-07-01&end=2025-07-02", "escalated": "by=5&start=2026-07-01"}


@pytest.fixture(scope="module")
def tokens(town):
    with client(town.address, TOKEN) as api:
        made = (api.post("/v1/tokens", json={"name": f"a {role}", "role": role}).json() for role in EVERYONE - {None})
        return {token["role"]: token["token"] for token in made}


@pytest.fixture(scope="module")
def address_of(town):
    with client(town.address, TOKEN) as api:
        job = finish(api, "/v1/rebill-previews", json={"date": "2025-08-08", "accounts": ["F1"]})["id"]
        rejected = api.post("/v1/reads", json=[{"meter": "X", "date": "2025-07-01", "reading": 1}, {}]).json()[
            "rejected"
        ]

    def address(method, path):
        real = {"account": "P1" if "sales" in path else "F1", "reference": "T%2F1", "number": "F1-000001", "job": job}
        real |= {"utility": "ethekwini", "code": "tampering-deposit" if "fees" in path else "itou", "run": town.run}
        real |= {"name": "revenue", "extension": "csv", "kind": "reads", "concern": "held"}
        real |= {"letter": rejected[0]["dead_letter"] if method == "GET" else "none"}
        return f"{path.format(**real)}?{QUERIES.get(path.rpartition('/')[2], '')}"

    return address


@pytest.mark.parametrize("role", sorted(EVERYONE, key=str))
def test_every_route_admits_just_its_roles(town, tokens, address_of, role):
    assert len(ROUTES) > 100 and not EXCEPTIONS.keys() - {" ".join(route) for route in ROUTES}
    wrong = []
    with client(town.address, tokens.get(role)) as caller:
        for method, path in ROUTES:
            allowed = EXCEPTIONS.get(f"{method} {path}", VIEWERS if method == "GET" else ADMINISTRATORS)
            answer = caller.request(method, address_of(method, path))
            if role not in allowed:
                expected = {403 if role else 401}
            elif (method, path) == ("POST", "/sign-in"):
                expected = {401}
            else:  # a write is sent with no body, so most stop there
                expected = {200, 303} if method == "GET" else {200, 202, 204, 303, 400, 404}
            if answer.status_code not in expected:
                wrong.append((method, path, answer.status_code, answer.text[:200]))
    assert not wrong


def test_no_form_works_without_its_sessions_value_or_from_another_site(town, address_of):
    browser, csrf = signed_in(town.address, TOKEN)
    _, anothers = signed_in(town.address, TOKEN)
    forms = [address_of(method, path) for method, path in ROUTES if method == "POST" and not path.startswith("/v1/")]
    assert len(forms) >= 8
    for form in forms:
        for foreign in ({"Origin": "https://example.org"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
            assert browser.post(form, data={"csrf": csrf, "token": TOKEN}, headers=foreign).status_code == 403
        for fields in ({}, {"csrf": anothers}, {"csrf": "é"}) if "sign-in" not in form else ():
            assert browser.post(form, data=fields).status_code == 403
    assert browser.post("/runs", data={"csrf": csrf}, headers={"Origin": town.address}).status_code == 400


def test_a_cookie_is_no_use_on_the_api_or_after_signing_out(town):
    browser, csrf = signed_in(town.address, TOKEN)
    cookies = dict(browser.cookies)
    assert TOKEN not in str(cookies)
    assert browser.get("/v1/accounts").status_code == 401
    browser.post("/sign-out", data={"csrf": csrf})
    with client(town.address, cookies=cookies) as copy:
        assert copy.get("/").status_code == 401


def test_signing_in_returns_to_the_page_that_was_wanted_and_never_to_another_site(town):
    with client(town.address) as browser:
        form = browser.get("/accounts?search=foundry", headers={"Accept": "text/html"})
        assert form.status_code == 401 and "Foundry" not in form.text
        then = re.search(r'name="then" value="([^"]*)"', form.text)[1]
        wanted = [then, "//example.org", "/\\example.org", "https://example.org", "/\r\nX: y"]
        answers = [browser.post("/sign-in", data={"token": TOKEN, "then": path}) for path in wanted]
    assert [answer.headers["Location"] for answer in answers] == ["/accounts?search=foundry", "/", "/", "/", "/"]
    assert "httponly" in answers[0].headers["Set-Cookie"].lower()


def test_a_meter_cannot_sign_in_and_a_viewer_is_offered_no_form(town, tokens):
    with client(town.address) as browser:
        assert browser.post("/sign-in", data={"token": tokens["meter"]}).status_code == 403
    browser, _ = signed_in(town.address, tokens["viewer"])
    for path in ("/runs", "/accounts/P1/documents", "/accounts/F1/events"):
        assert re.findall(r'method="post" action="([^"]*)"', browser.get(path).text) == ["/sign-out"]


def test_a_wrong_token_is_refused(town, tokens):
    real = tokens["viewer"]
    for wrong in (real[:-1] + ("1" if real[-1] == "0" else "0"), real[:-1], "gridbill_*_>", TOKEN.upper()):
        with client(town.address, wrong) as caller:
            assert caller.get("/v1/accounts").status_code == 401


def test_a_secret_is_nowhere_in_the_store(town, api):
    made = api.post("/v1/tokens", json={"name": "kept", "role": "viewer"}, headers={"Idempotency-Key": "k"}).json()
    again = api.post("/v1/tokens", json={"name": "kept", "role": "viewer"}, headers={"Idempotency-Key": "k"})
    assert again.status_code == 400 and made["token"] not in api.get("/v1/tokens").text
    stored = b"".join(file.read_bytes() for file in (town.command.folder / "store" / "log").rglob("*.blk"))
    assert b'"kept"' in stored and made["token"][-48:].encode() not in stored
