import asyncio
import threading

import pytest

from mae_cli.explore.experiment import Origin
from mae_cli.explore.server import Site


@pytest.fixture
def serve():
    """Start a server in this process, on a free port of loopback."""
    stops = []

    def start(origin=None, public=None):
        site, loop = Site(origin or Origin(None), 0, None, public), asyncio.new_event_loop()
        serving = loop.create_task(site.serve())
        thread = threading.Thread(target=loop.run_until_complete, args=(asyncio.wait([serving]),))
        thread.start()

        def stop():
            loop.call_soon_threadsafe(serving.cancel)
            thread.join()

        site.stop = stop
        stops.append(stop)
        return site

    yield start
    for stop in stops:
        stop()
