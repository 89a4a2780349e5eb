"""Prints the headers with which SDK 11 signs a POST."""

import json
import sys

from bittensor import http_auth
from bittensor.sp_core import Keypair

crypto_type, miner, path, body = sys.argv[1:]
key = Keypair.create_from_uri("//Alice", crypto_type=int(crypto_type))
json.dump(http_auth.sign(key, method="POST", path=path, body=body.encode(), receiver_ss58=miner), sys.stdout)
