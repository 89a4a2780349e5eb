"""Writes wallets with the installed Bittensor library, or verifies signatures with it."""

import ctypes
import json
import sys

try:
    from bittensor_wallet import Keypair, Wallet

    SDK11 = False
except ImportError:  # SDK 11 has its own wallet code
    from bittensor.wallet import Keypair, Wallet

    SDK11 = True

# Not valid UTF-8: bittensor-wallet 4.0.1 saves a seed that is as text, and cannot read it back.
SEED = bytes(range(200, 232))


def getenv(name):
    """Reads a variable that Rust code set, which os.environ does not see."""
    libc = ctypes.CDLL(None)
    libc.getenv.restype = ctypes.c_char_p
    return libc.getenv(name.encode()).decode()


def write(path, password):
    hotkeys = {}

    def wallet(hotkey):
        return Wallet(name="my-miner", hotkey=hotkey, path=path)

    def create(name, **options):
        hotkeys[name] = wallet(name).create_new_hotkey(suppress=True, **options).hotkey.ss58_address

    create("plain", use_password=False)
    create("long-phrase", use_password=False, n_words=24)
    if SDK11:
        create("ed25519", use_password=False, crypto_type=0)
    else:
        create("encrypted", use_password=True, hotkey_password=password)
    for name, keypair in {
        "uri": Keypair.create_from_uri("//Alice"),
        "seed": Keypair.create_from_seed(SEED if SDK11 else SEED.hex()),
    }.items():
        wallet(name).hotkey_file.set_keypair(keypair, encrypt=False)
        hotkeys[name] = keypair.ss58_address

    cold = wallet("plain").create_new_coldkey(use_password=True, coldkey_password=password, suppress=True)
    cold.coldkey_file.save_password_to_env(password)
    variable = cold.coldkey_file.env_var_name()
    return {
        "hotkeys": hotkeys,
        "coldkey": cold.coldkeypub.ss58_address,
        "variable": variable,
        "value": getenv(variable),
    }


def verify(signatures):
    def good(entry):
        options = {"crypto_type": entry["scheme"]} if SDK11 else {}
        keypair = Keypair(ss58_address=entry["address"], **options)
        return keypair.verify(entry["message"].encode(), bytes.fromhex(entry["signature"]))

    return [good(entry) for entry in signatures]


if __name__ == "__main__":
    result = {"write": write, "verify": verify}[sys.argv[1]](**json.load(sys.stdin))
    print(json.dumps(result))
