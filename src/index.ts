export * from '../packages/memo/src/index.js';
export * from '../packages/stm/src/index.js';
