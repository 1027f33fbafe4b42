"""The OpenAPI description: what Litestar works out from the handlers, and what the layers around them add."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import msgspec
from litestar import Litestar
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import OpenAPIConfig
from litestar.routes import HTTPRoute
from litestar.types import ControllerRouterHandler

from gridbill.web.access import ROLES
from gridbill.web.problems import MEDIA_TYPE, Problem
from gridbill.web.visits import Visit
from gridbill_contracts.messages import IntervalMessage, RegisterMessage

_INTRODUCTION = (
    "Decimals are strings, and every end is exclusive. A list is a plain array, and its Link header leads to the next "
    "page. Each operation's x-roles are the roles that may use it."
)
_PROBLEM = {"description": "A problem", "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}
_MESSAGES = [{"$ref": f"#/components/schemas/{kind.__name__}"} for kind in (IntervalMessage, RegisterMessage)]
_READS = {"schema": {"oneOf": [*_MESSAGES, {"type": "array", "items": {"oneOf": _MESSAGES}}]}}


def describe(routes: Sequence[ControllerRouterHandler]) -> dict[str, Any]:
    """Describe routes through an application that is never served, since it brings viewers that load from CDNs."""
    config = OpenAPIConfig(
        "gridbill", version("gridbill"), description=_INTRODUCTION, use_handler_docstrings=True, path="/unserved"
    )
    app = Litestar(list(routes), openapi_config=config, request_class=Visit, logging_config=None)
    description: dict[str, Any] = app.openapi_schema.to_schema()
    for route in (route for route in app.routes if isinstance(route, HTTPRoute)):
        for method, (handler, _) in route.route_handler_map.items():
            if operation := description["paths"].get(route.path_format, {}).get(method.lower()):
                _complete(operation, method, handler)
    description["components"]["schemas"] |= msgspec.json.schema_components([Problem, IntervalMessage, RegisterMessage])[
        1
    ]
    description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return description


def _complete(operation: dict[str, Any], method: str, handler: HTTPRouteHandler) -> None:
    operation["operationId"] = handler.handler_name
    operation["summary"] = handler.handler_name.replace("_", " ").capitalize()
    responses, parameters = operation["responses"], operation.setdefault("parameters", [])
    responses.pop("400", None)
    responses["default"] = _PROBLEM
    if roles := ROLES.get(handler.opt["right"]):
        operation |= {"security": [{"token": []}], "x-roles": list(roles)}
    if media_type := handler.opt.get("body"):
        operation["requestBody"] = {"required": True, "content": {media_type: _READS if "reads" in handler.opt else {}}}
    if method != "GET" and not handler.opt.get("secret"):
        parameters.append(_header("Idempotency-Key", "Sent again within a week, the request gets its first answer."))
    if "202" in responses and "reads" not in handler.opt:
        parameters.append(_header("Prefer", "wait=N allows the job up to N seconds, at most 60, before the answer."))
        responses["200"] = responses["202"] | {"description": "The job has ended, well or badly"}


def _header(name: str, description: str) -> dict[str, object]:
    return {"name": name, "in": "header", "description": description, "schema": {"type": "string"}}
