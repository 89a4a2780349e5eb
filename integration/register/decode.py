"""Reads lines of a signed transaction and its function's signature; prints the sender, chain id and arguments."""

import json
import sys

import rlp
from eth_abi import decode, encode
from eth_account import Account
from eth_utils import keccak

for line in sys.stdin:
    raw_hex, signature = line.split()
    raw = bytes.fromhex(raw_hex.removeprefix("0x"))
    _nonce, _gas_price, _gas, to, value, data, v, _r, _s = rlp.decode(raw)
    types = signature[signature.index("(") + 1 : -1].split(",")
    arguments = decode(types, data[4:])
    assert data == keccak(text=signature)[:4] + encode(types, arguments), "not the canonical calldata"
    assert int.from_bytes(to) == 0x804 and value == b"", "not a plain call to the precompile"
    chain_id = (int.from_bytes(v) - 35) // 2
    print(Account.recover_transaction(raw), chain_id, json.dumps(arguments, default=bytes.hex))
