import { startService } from './service.js';

const { url } = await startService({ tea: 100, cups: 40 }, Number(process.env.PORT ?? 0));
console.log(`Listening on ${url}`);
