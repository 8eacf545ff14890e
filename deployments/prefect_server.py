"""The Prefect server of a workspace: `python -m deployments.prefect_server HOST PORT [--one-run]`."""

import sys

if __name__ == "__main__":
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral="--one-run" in sys.argv)
    uvicorn.run(app, host=sys.argv[1], port=int(sys.argv[2]), log_level="warning", timeout_graceful_shutdown=2)
