"""The subnet's synapses, with the fields that the tests read."""

import json

import bittensor as bt
from bittensor.utils import networking

# The SDK would ask public services for this machine's address.
networking.get_external_ip = lambda: "192.0.2.1"


class IsAlive(bt.Synapse):
    manifest: dict | None = None


class Search(bt.Synapse):
    max_execution_time: int | None = 10
    results: list[dict] = []


class WebSearchSynapse(Search):
    query: str
    num: int = 10
    start: int = 0


class TwitterSearchSynapse(Search):
    query: str
    sort: str | None = None
    count: int = 20
    min_likes: int | None = None


class TwitterIDSearchSynapse(Search):
    id: str


class TwitterURLsSearchSynapse(Search):
    urls: list[str]


class ScraperStreamingSynapse(bt.StreamingSynapse):
    prompt: str
    tools: list[str] = ["Web Search"]
    mode: str | None = "fast"
    count: int = 10
    max_execution_time: int | None = 15
    events: list[dict] = []

    async def process_streaming_response(self, response):
        """Is as unforgiving as a validator: each read is decoded alone, and nothing may stand between objects."""
        pending = ""
        async for chunk in response.content.iter_any():
            pending += chunk.decode("ascii")
            while pending:
                try:
                    event, end = json.JSONDecoder().raw_decode(pending)
                except json.JSONDecodeError:
                    break
                pending = pending[end:]
                self.events.append(event)
                yield event
        if pending:
            raise ValueError(f"the parser stalled at {pending[:40]!r}")

    def extract_response_json(self, response):
        return self.model_dump()
