"""Speaks to a server as the page does, without a browser."""

import json
import re
import struct

import requests

from .lab import PASSWORD, eventually


def bundle_header(body):
    return json.loads(body[4 : 4 + struct.unpack_from("<I", body)[0]])


class Viewer:
    """One signed-in person with one load of the page."""

    def __init__(self, address, name="Ada"):
        self.address, self.cookies = address, {}
        form = {"name": name, "password": PASSWORD}
        self.cookies = self.send("POST", "sign-in", data=form, allow_redirects=False).cookies
        self.page_load = re.search(r'"end_id":\s*"([^"]+)"', self.send("GET", "").text)[1]

    def send(self, method, path, **options):
        return requests.request(
            method, self.address + path, cookies=self.cookies, timeout=180, **options
        )

    def feed(self, name, **view):
        """Give a feed's header: its `answer` and, but for the arrays' bytes, its `content`."""
        return bundle_header(self.send("GET", f"arrays/{name}", params=view).content)

    def call(self, output, source, value, **handles):
        """Trigger a Dash callback."""

        def named(text):
            return dict(zip(("id", "property"), text.split("."), strict=True))

        inputs = [named(source) | {"value": value}]
        body = {"output": output, "outputs": named(output), "inputs": inputs}
        handles = {"endId": self.page_load} | handles
        response = self.send("POST", "_dash-update-component", json=body, params=handles)
        response.raise_for_status()
        return response.json() if response.content else {}

    def read(self, subject):
        """Start the job that reads a subject's run."""
        return Job(self, "reading", f"subject=sub-{subject}")


class Job:
    def __init__(self, viewer, kind, query):
        self.viewer, self.kind = viewer, kind
        self.callback = f"{kind}-job-outcome.data", f"{kind}-job-ask.data"
        self.canceller = f"{kind}-job-cancel.id", f"{kind}-job-cancel.n_clicks"
        started = viewer.call(*self.callback, {"query": query, "serial": "7"})
        self.handles = {name: started[name] for name in ("cacheKey", "job")}

    def poll(self):
        """Give the job's step, and its outcome or None."""
        news = self.viewer.call(*self.callback, None, **self.handles)
        outcome = news.get("response", {}).get(f"{self.kind}-job-outcome", {}).get("data")
        return news["progress"][f"{self.kind}-job-step.children"], outcome

    def reaches(self, step):
        def is_there():
            now, outcome = self.poll()
            assert outcome is None
            return now == step

        eventually(is_there)
        return self

    def error(self):
        """Wait for the end, and give the cause of failure or the empty string."""
        outcome = eventually(lambda: self.poll()[1])
        assert outcome["serial"] == "7"
        return outcome["error"]

    def cancel(self):
        self.viewer.call(*self.canceller, 1, cancelJob=self.handles["job"])
