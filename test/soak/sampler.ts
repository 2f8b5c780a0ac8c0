// Loaded into another program with --import, to report its resident size.
import { isMainThread } from 'node:worker_threads';

if (isMainThread)
  setInterval(() => process.send({ at: process.uptime(), rss: process.memoryUsage.rss() }), 500).unref();
