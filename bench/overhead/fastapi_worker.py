"""Serves the worker API's web search with FastAPI: the same checks and the same provider call, and nothing else."""

import functools
import hashlib
import os
import sys
import time
from contextlib import asynccontextmanager

import aiohttp
import uvicorn
from bittensor_wallet import Keypair
from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse

PORT, MINER, VALIDATOR = sys.argv[1:]
SEARCH_URL = os.environ["SERPER_BASE_URL"] + "/search"


@asynccontextmanager
async def lifespan(app: FastAPI):
    async with aiohttp.ClientSession(headers={"X-API-KEY": os.environ["SERPER_API_KEY"]}) as app.state.session:
        yield


app = FastAPI(lifespan=lifespan)


@functools.cache
def keypair(hotkey: str) -> Keypair:
    return Keypair(ss58_address=hotkey)


def is_signed(request: Request, body: bytes) -> bool:
    hotkey, nonce = request.headers["x-hotkey"], request.headers["x-nonce"]
    if hotkey != VALIDATOR or abs(time.time() - int(nonce)) > 60:
        return False
    message = f"{nonce}.{hotkey}.{MINER}.{hashlib.sha256(body).hexdigest()}"
    return keypair(hotkey).verify(message, bytes.fromhex(request.headers["x-signature"].removeprefix("0x")))


@app.post("/web/search")
async def web_search(request: Request) -> JSONResponse:
    if not is_signed(request, await request.body()):
        raise HTTPException(401)
    synapse = await request.json()
    query = {"q": synapse["query"], "num": synapse["num"], "page": 1}
    async with app.state.session.post(SEARCH_URL, json=query) as reply:
        hits = (await reply.json())["organic"]
    synapse["results"] = [{key: hit.get(key) for key in ("title", "link", "snippet", "date")} for hit in hits]
    return JSONResponse(synapse)


uvicorn.run(app, host="127.0.0.1", port=int(PORT), access_log=False, timeout_keep_alive=75)
