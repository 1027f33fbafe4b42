"""Turning values into pages. Everything is escaped, and the policy lets a page load nothing and run nothing."""

import base64
import hashlib
from decimal import Decimal
from importlib import resources
from typing import Any

import jinja2
from litestar import Response
from markupsafe import Markup

from gridbill.documents import wording
from gridbill.documents.invoices import measures
from gridbill.documents.statements import ageing
from gridbill.money import rand
from gridbill.web.access import ROLES
from gridbill.web.problems import Problem, problem_headers
from gridbill.web.visits import Visit, segment

PAGE = 50

# The styles travel in each page, so that the sign-in form needs no route that is open to all.
_STYLE = (resources.files(__package__) / "console.css").read_text(encoding="utf-8")
_STYLE_DIGEST = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_DIGEST}'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals |= {"style": Markup(_STYLE), "wording": wording, "measures": measures, "ageing": ageing}
_templates.filters |= {
    "rand": lambda amount: rand(Decimal(amount)),
    "grouped": lambda figure: f"{Decimal(str(figure)):,f}",
    "day": wording.day,
    "figure": wording.figure,
    "label": wording.label,
    "moment": wording.half_hour,
    "segment": segment,
    "counted": lambda count, noun: f"{count:,} {noun}{'' if count == 1 else 's'}",
}


def page(visit: Visit, template: str, *, status: int = 200, **values: Any) -> Response[str]:
    caller = visit.scope.get("user")
    rights = {right for right, roles in ROLES.items() if caller and caller.role in roles}
    text = _templates.get_template(f"{template}.html").render(visit=visit, caller=caller, rights=rights, **values)
    return Response(text, status_code=status, media_type="text/html")


def see(path: str) -> Response[str]:
    """Answer a form with the page to go to, so that reloading that page sends nothing again."""
    return Response("", status_code=303, media_type="text/html", headers={"Location": path})


def problem_page(visit: Visit, problem: Problem) -> Response[str]:
    if problem.status == 401:
        response = page(visit, "sign_in", status=401, then=visit.here() if visit.method == "GET" else "/", refusal="")
    else:
        response = page(visit, "problem", status=problem.status, problem=problem)
    response.headers |= problem_headers(problem)
    return response


def compile_templates() -> None:
    """Compile every page now, so that its first visitor does not wait for that."""
    for name in _templates.list_templates():
        _templates.get_template(name)
