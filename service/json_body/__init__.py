"""JSON request bodies, read as users' tools write them and within the limits."""

from service.json_body.parser import parse_json
from service.json_body.route import JsonRoute

__all__ = ["JsonRoute", "parse_json"]
