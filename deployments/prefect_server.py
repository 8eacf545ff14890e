"""The Prefect server of a workspace: `python -m deployments.prefect_server HOST PORT [--one-run]`."""

import gc
import sys

if __name__ == "__main__":
    gc.set_threshold(100_000)  # starts sooner
    import uvicorn
    from prefect.server.api.collections import KNOWN_VIEWS
    from prefect.server.api.server import create_app

    # The UI would have the server fetch these lists from GitHub. Without an address, it uses the copies it ships with.
    KNOWN_VIEWS.update(dict.fromkeys(KNOWN_VIEWS, ""))
    app = create_app(ephemeral="--one-run" in sys.argv)
    uvicorn.run(app, host=sys.argv[1], port=int(sys.argv[2]), log_level="warning", timeout_graceful_shutdown=2)
