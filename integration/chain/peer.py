"""Reads extrinsics with the Python SDK's own codec, and signs one with it.

Input, on stdin: {"url", "extrinsics": [{"bytes", "birth"}], "hotkey"}. The node at the URL is on loopback.
"""

import hashlib
import json
import sys

from async_substrate_interface import SubstrateInterface
from bittensor_wallet import Keypair
from Crypto.Signature import eddsa
from scalecodec.base import ScaleBytes


def describe(call):
    """Writes a decoded call as Pallet.name(argument=value, ...)."""
    args = (
        f"{arg['name']}={describe(arg['value']) if arg['name'] == 'call' else arg['value']}"
        for arg in call["call_args"]
    )
    return f"{call['call_module']}.{call['call_function']}({', '.join(args)})"


def compose(substrate, call):
    """Encodes a decoded call anew, so that the signed payload owes nothing to the bytes under test."""
    params = {
        arg["name"]: compose(substrate, arg["value"]) if arg["name"] == "call" else arg["value"]
        for arg in call["call_args"]
    }
    return substrate.compose_call(call["call_module"], call["call_function"], params)


def verify(address, signature, message):
    ((scheme, text),) = signature.items()
    keypair, raw = Keypair(ss58_address=address), bytes.fromhex(text.removeprefix("0x"))
    if scheme == "Sr25519":
        return keypair.verify(message, raw)
    try:  # the wallet library verifies sr25519 only
        eddsa.new(eddsa.import_public_key(keypair.public_key), "rfc8032").verify(message, raw)
    except ValueError:
        return False
    return True


def read(substrate, sent):
    extrinsic = substrate.create_scale_object("Extrinsic", data=ScaleBytes(sent["bytes"]), metadata=substrate.metadata)
    value = extrinsic.decode(check_remaining=True)
    period, phase = value["era"]
    era = {"period": period, "current": sent["birth"]}
    payload = substrate.generate_signature_payload(compose(substrate, value["call"]), era, value["nonce"], value["tip"])
    return {
        "call": describe(value["call"]),
        "signer": value["address"],
        "nonce": value["nonce"],
        "period": period,
        "phase": phase,
        "hash": value["extrinsic_hash"],
        "verified": verify(value["address"], value["signature"], bytes(payload.data)),
    }


def register(substrate, hotkey, birth):
    call = substrate.compose_call("SubtensorModule", "burned_register", {"netuid": 22, "hotkey": hotkey})
    signed = substrate.create_signed_extrinsic(
        call, Keypair.create_from_uri("//Bob"), era={"period": 8, "current": birth}, nonce=0
    )
    substrate.submit_extrinsic(signed)
    return "0x" + hashlib.blake2b(bytes(signed.data.data), digest_size=32).hexdigest()


def main():
    request = json.load(sys.stdin)
    with SubstrateInterface(request["url"], ss58_format=42) as substrate:
        extrinsics = request["extrinsics"]
        reply = {
            "read": [read(substrate, sent) for sent in extrinsics],
            "submitted": register(substrate, request["hotkey"], extrinsics[0]["birth"]),
        }
    json.dump(reply, sys.stdout)


if __name__ == "__main__":
    main()
