// Knows nothing of metrics: OpenTelemetry's auto-instrumentation is loaded before it.
const { get } = require('node:http');
const express = require('express');

const upstreams = JSON.parse(process.env.UPSTREAMS);
const app = express();
app.use(require('./fault.js'));
app.get('/', (_request, response) => response.send('ok'));
for (const [name, url] of Object.entries(upstreams)) {
  app.get(`/${name}`, (_request, response) => {
    const call = get(url, { timeout: 2000 }, (answer) => answer.pipe(response.status(answer.statusCode)));
    call
      .on('timeout', () => call.destroy())
      .on('error', () => response.headersSent || response.sendStatus(502));
  });
}
app.listen(process.env.PORT, '127.0.0.1', () => console.log('Listening'));
