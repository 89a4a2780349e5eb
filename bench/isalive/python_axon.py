"""Serves IsAlive with the SDK's own Axon, as the subnet's Python miner does."""

import signal
import sys
from types import SimpleNamespace

import bittensor as bt
from bittensor_wallet import Keypair


class IsAlive(bt.Synapse):
    manifest: dict | None = None


async def is_alive(synapse: IsAlive) -> IsAlive:
    synapse.manifest = {"concurrency": {"web_search": 1, "x_search": 1, "ai_search": 1}}
    return synapse


key = Keypair.create_from_uri("//Bob")
wallet = SimpleNamespace(hotkey=key, coldkeypub=key)
# With an external address given, the SDK asks no public service for one.
axon = bt.Axon(wallet=wallet, ip="127.0.0.1", port=int(sys.argv[1]), external_ip="192.0.2.1")
axon.attach(forward_fn=is_alive).start()
signal.pause()
