"""Prints, as JSON, what eth-account and eth-abi make of a signed transaction: RAW_HEX SIGNATURE."""

import json
import sys

import rlp
from eth_abi import decode, encode
from eth_account import Account
from eth_utils import keccak

raw, signature = bytes.fromhex(sys.argv[1].removeprefix("0x")), sys.argv[2]
_nonce, _gas_price, _gas, to, value, data, v, _r, _s = rlp.decode(raw)
types = signature[signature.index("(") + 1 : -1].split(",")
arguments = decode(types, data[4:])
assert data == keccak(text=signature)[:4] + encode(types, arguments), "not the canonical calldata"
assert int.from_bytes(to) == 0x804 and value == b"", "not a plain call to the precompile"
print(
    json.dumps(
        {
            "sender": Account.recover_transaction(raw),
            "chain": (int.from_bytes(v) - 35) // 2,
            "arguments": json.dumps(arguments, default=bytes.hex),
        }
    )
)
