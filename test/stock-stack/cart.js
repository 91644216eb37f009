const express = require('express');
const metrics = require('express-prom-bundle');
const { createClient } = require('redis');

const redis = createClient({
  url: process.env.REDIS_URL,
  disableOfflineQueue: true,
  socket: { reconnectStrategy: 200 },
});
redis.on('error', () => {}).connect();

express()
  .use(metrics({ includeMethod: true, includePath: true, promClient: { collectDefaultMetrics: {} } }))
  .use(require('./fault.js'))
  .get('/', (_request, response, next) => redis.incr('items').then((items) => response.json(items), next))
  .listen(process.env.PORT, '127.0.0.1', () => console.log('Listening'));
