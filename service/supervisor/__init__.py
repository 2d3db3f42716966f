"""Runs the parts of the service as processes, restarts them, and ends them."""

from service.supervisor.listener import listen
from service.supervisor.parts import StartError
from service.supervisor.service import run_service

__all__ = ["StartError", "listen", "run_service"]
