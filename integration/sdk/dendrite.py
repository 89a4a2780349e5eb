"""Calls an axon with SDK 10's own Dendrite, and prints what a validator would hold afterwards."""

import asyncio
import json
import sys

import bittensor as bt
import synapses as s
from bittensor_wallet import Keypair


async def main(port, miner, query):
    axon = bt.AxonInfo(version=0, ip="127.0.0.1", port=port, ip_type=4, hotkey=miner, coldkey=miner)
    replies = {}
    async with bt.Dendrite(Keypair.create_from_uri("//Alice")) as dendrite:

        async def call(name, synapse):
            replies[name] = await dendrite.call(axon, synapse, timeout=15, deserialize=False)

        async def stream():
            async for last in dendrite.call_stream(axon, s.ScraperStreamingSynapse(prompt=query), 20, False):
                replies["ai"] = last

        await asyncio.gather(
            stream(),
            call("alive", s.IsAlive()),
            call("web", s.WebSearchSynapse(query=query, num=3)),
            call("x", s.TwitterSearchSynapse(query=query, sort="Latest", count=5, min_likes=1)),
        )
        tweet = replies["x"].results[0]
        await call("id", s.TwitterIDSearchSynapse(id=tweet["id"]))
        await call("urls", s.TwitterURLsSearchSynapse(urls=[tweet["url"]]))
        await asyncio.gather(*(call(f"burst{i}", s.IsAlive()) for i in range(200)))

    async with bt.Dendrite(Keypair.create_from_uri("//Eve")) as dendrite:
        await call("stranger", s.IsAlive())
    json.dump({name: reply.model_dump() for name, reply in replies.items()}, sys.stdout)


asyncio.run(main(int(sys.argv[1]), sys.argv[2], sys.argv[3]))
