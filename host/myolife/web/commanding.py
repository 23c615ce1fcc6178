"""The one route that acts."""

from functools import partial
from typing import Any

import anyio
from fastapi import APIRouter, HTTPException

from myolife.errors import InputError
from myolife.service import Service
from myolife.web import schema
from myolife.web.guard import RateLimit

COMMANDS_PER_S, COMMAND_BURST = 5, 20
MOST_WAITING = 100

_FAILURES = {
    409: "The device refused.",
    429: "Too many commands for this device.",
    503: "The broker cannot be reached.",
    504: "The device did not answer. It may still have acted.",
}


def command_routes(service: Service) -> APIRouter:
    router = APIRouter(tags=["commands"])
    rate = RateLimit(COMMANDS_PER_S, COMMAND_BURST)
    threads = anyio.CapacityLimiter(MOST_WAITING)  # silent devices must not stall the dashboard

    @router.post(
        "/devices/{device}/commands",
        response_model=schema.Answer,
        responses={
            status: {"model": schema.Problem, "description": meaning}
            for status, meaning in _FAILURES.items()
        },
    )
    async def send_command(device: str, body: schema.Command) -> dict[str, Any]:
        """Send a command and wait for the device's answer. It always needs the token."""
        if body.command != "stop" and not rate.allows(device):
            raise HTTPException(429, f"more than {COMMANDS_PER_S} commands a second for a device")
        arguments = body.model_dump(exclude_none=True, exclude={"command"})
        send = partial(service.command, device, body.command, **arguments)
        try:
            answer = await anyio.to_thread.run_sync(send, limiter=threads)
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        except OSError as error:
            raise HTTPException(
                504 if isinstance(error, TimeoutError) else 503, str(error)
            ) from None
        if not answer["ok"]:
            raise HTTPException(409, f"{device} refused: {answer.get('error')}")
        return answer

    return router
