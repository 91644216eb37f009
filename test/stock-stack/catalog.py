import os
import random
import time
from pathlib import Path

from flask import Flask
from prometheus_flask_exporter import PrometheusMetrics

app = Flask(__name__)
PrometheusMetrics(app)


@app.get("/")
def product():
    fault = Path("fault").read_text()
    if fault == "slow":
        time.sleep(0.6)
    if fault == "throw" and random.random() < 0.6:
        raise KeyError("price")
    return "ok"


app.run(port=int(os.environ["PORT"]))
