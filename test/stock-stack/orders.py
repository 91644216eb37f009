import os
import queue
from urllib.parse import unquote, urlparse
from urllib.request import urlopen

import pg8000.native
import uvicorn
from fastapi import FastAPI
from prometheus_fastapi_instrumentator import Instrumentator

app = FastAPI()
Instrumentator().instrument(app).expose(app)

database = urlparse(os.environ["DATABASE_URL"])
idle = queue.SimpleQueue()


def connect():
    return pg8000.native.Connection(
        database.username,
        password=unquote(database.password),
        host=database.hostname,
        port=database.port,
        database=database.path[1:],
        startup_params={"statement_timeout": "1500"},
    )


@app.get("/")
def order():
    try:
        connection = idle.get_nowait()
    except queue.Empty:
        connection = connect()
    try:
        connection.run("insert into orders default values")
    finally:
        idle.put(connection)
    return urlopen(os.environ["PAYMENTS_URL"], timeout=2).read()


uvicorn.run(app, port=int(os.environ["PORT"]), access_log=False)
