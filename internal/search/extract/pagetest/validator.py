"""Reads a JSON list of pages on standard input, and writes the body and date that a validator finds in each."""

import base64
import json
import sys

import trafilatura
from trafilatura.utils import decode_file

if trafilatura.__version__ != "2.1.0":
    sys.exit(f"validators run trafilatura 2.1.0, not {trafilatura.__version__}")


def view(page):
    html = decode_file(base64.b64decode(page["html"]))
    url = page["url"] or None
    body = trafilatura.extract(html, url=url, include_comments=False, include_tables=True, favor_recall=True)
    metadata = trafilatura.extract_metadata(html, default_url=url)
    return {"body": (body or "").strip()[:16000], "date": metadata.date or ""}


json.dump([view(page) for page in json.load(sys.stdin)], sys.stdout)
